#ifndef TLS
#error "tls.h needs TLS"
#endif
int tls_open(void);
