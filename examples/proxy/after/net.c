#include "net.h"

int connect_peer(const char *host)
{
    int socket = tcp_open(host);
#ifdef USE_TLS
    int timeout = 30;
#endif

#ifdef USE_PROXY
    socket = proxy_tunnel(socket, host, timeout);
#endif
#ifdef USE_TLS
    socket = tls_handshake(socket, timeout);
#endif
    return socket;
}
