int log_access(void) { return 0; }
