TLS ?= yes
PROXY ?= no

ifeq ($(TLS),yes)
CPPFLAGS += -DUSE_TLS
endif
ifeq ($(PROXY),yes)
CPPFLAGS += -DUSE_PROXY
endif

libnet.a: net.o
	$(AR) rcs $@ $^
