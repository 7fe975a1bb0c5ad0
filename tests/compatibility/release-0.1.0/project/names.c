#include "net.h"

int local(void)
{
#ifdef TLS
    int wait = 1;
#endif
    return wait;
}

int member(struct link *link) { return link->cipher; }
int global(void) { return sessions; }
int constant(void) { return MODE_SECURE; }
int macro(void) { return TLS_PORT; }
int arguments(void) { return handshake(80); }
int undefined(struct link *link) { return compress_link(link); }

int label(int failed)
{
    if (failed)
        goto out;
#ifdef TLS
out:
#endif
    return 0;
}

#ifdef TLS
int retries = 1;
#endif
#ifdef PROXY
int retries = 2;
#endif
