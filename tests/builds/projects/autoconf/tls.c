int handshake(void) { return 0; }
