struct link {
    int port;
#ifdef TLS
    int cipher;
#endif
};
#ifdef TLS
typedef int key_type;
enum { MODE_SECURE = 1 };
#define TLS_PORT 443
extern int sessions;
int handshake(int port, int cipher);
#else
int handshake(int port);
#endif
int compress_link(struct link *link);
