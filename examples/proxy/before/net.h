#ifndef NET_H
#define NET_H

int tcp_open(const char *host);
int tls_handshake(int socket, int timeout);
int proxy_tunnel(int socket, const char *host, int timeout);
int connect_peer(const char *host);

#endif
