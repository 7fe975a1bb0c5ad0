AC_INIT([Relay], [1.2])
AM_INIT_AUTOMAKE([foreign subdir-objects no-dependencies])
AC_CONFIG_MACRO_DIR([m4])
AC_CONFIG_HEADERS([config.h])
AC_PROG_CC
m4_include([limits.m4])

RELAY_FEATURE([tls], [yes])
RELAY_FEATURE([access-log], [no]) dnl RELAY_FEATURE([never], [yes])
AM_CONDITIONAL([TLS], [test "x$enable_tls" = xyes])

AC_ARG_WITH([poller],
  [AS_HELP_STRING([--with-poller=NAME], [epoll, or select @<:@default=epoll@:>@])],
  [poller=$withval], [poller=epoll])
AS_CASE([$poller],
  [epoll], [AC_CHECK_HEADERS([sys/epoll.h], [], [AC_MSG_ERROR([no epoll])])],
  [select], [CPPFLAGS="$CPPFLAGS -DSLOW=RELAY_LIMIT"],
  [AC_MSG_ERROR([no such poller])])
AC_DEFINE_UNQUOTED([POLLER], ["$poller"], [The poller.])
AS_IF([test $poller = select && test $enable_access_log = yes], [AC_MSG_ERROR([select cannot log])])

case `uname -s` in
  Linux) AC_DEFINE([ON_LINUX], [1], [Linux.]) ;;
  *BSD) AC_DEFINE([ON_BSD], [1], [A BSD.]) ;;
esac
AC_CHECK_HEADERS([poll.h sys/event.h])
AC_CHECK_FUNCS([accept4 kqueue])
AC_CHECK_DECLS([SO_REUSEPORT, SO_SETFIB], [], [], [[#include <sys/socket.h>]])
AC_CHECK_MEMBERS([struct sockaddr.sa_len], [], [], [[#include <sys/socket.h>]])
AC_CONFIG_LIBOBJ_DIR([compat])
AC_REPLACE_FUNCS([getprogname])
AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#ifndef _WIN32
#error not Windows
#endif]])], [AC_DEFINE([WINDOWS], [1], [Windows.])])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
