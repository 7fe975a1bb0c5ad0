#include "net.h"

#ifdef ZIP
int compress_link(struct link *link) { return link->port; }
#endif

static int level(void) { return 9; }

int effort(void)
{
    int base = 1;
#ifdef ZIP
    return level() + base;
#ifndef ZIP
    return 2;
#endif
#endif
    return 0;
}
