const char *getprogname(void) { return "relay"; }
