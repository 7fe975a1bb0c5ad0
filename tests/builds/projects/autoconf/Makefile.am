bin_PROGRAMS = relay
relay_SOURCES = main.c
relay_LDADD = $(LIBOBJS)
if TLS
relay_SOURCES += tls.c
endif
