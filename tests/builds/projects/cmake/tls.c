int tls_part;
