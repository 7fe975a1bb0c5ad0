# RELAY_FEATURE(NAME, DEFAULT)
AC_DEFUN([RELAY_FEATURE], [AC_REQUIRE([RELAY_COUNT])dnl
AC_ARG_ENABLE([$1], [AS_HELP_STRING([--enable-$1], [use $1, or not])], [], [AS_TR_SH([enable_$1])=$2])
if test "$AS_TR_SH([enable_$1])" = yes; then
  AC_DEFINE(AS_TR_CPP([USE_$1]), [1], [Use $1.])
  features=`expr $features + 1`
fi
AC_DEFINE_UNQUOTED([FEATURES], [$features], [How many are on.])])

AC_DEFUN([RELAY_COUNT], [features=0])
