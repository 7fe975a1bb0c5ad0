#include "config.h"

#ifdef USE_TLS
int depth;
#endif

int main(void)
{
    return 0;
}
