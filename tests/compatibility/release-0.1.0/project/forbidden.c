#include "tls.h"
#ifdef TLS
int secure(void) { return tls_open(); }
#endif
