# Autoconf's, Automake's, Libtool's and pkg-config's macros, reduced to what decides macros, files and errors.
# An entry is a list of names, a colon and a body. The ac_ commands are in configure.py and checks.py.
# _text and _literal make one shell word: the first is expanded as a here-document is, the second is not.

# M4sugar
m4_ifndef: m4_ifdef([$1], [$3], [$2])
m4_ifval: m4_if([$1], [], [$3], [$2])
m4_ifvaln: m4_if([$1], [], [$3], [$2])
    []
m4_n: $1
    []
m4_ifset: m4_ifval(m4_defn([$1]), [$2], [$3])
m4_ifnblank: m4_ifblank([$1], [$3], [$2])
m4_default: m4_if([$1], [], [$2], [$1])
m4_default_quoted: m4_if([$1], [], [[$2]], [[$1]])
m4_default_nblank: m4_ifblank([$1], [$2], [$1])
m4_define_default: m4_ifdef([$1], [], [m4_define([$1], [$2])])
m4_rename m4_rename_force: m4_copy([$1], [$2])m4_undefine([$1])
m4_quote: [$*]
m4_dquote: [$@]
m4_unquote: $*
m4_echo: $@
m4_car: [$1]
m4_cdr: m4_if([$#], 1, [], [m4_dquote(m4_shift($@))])
m4_count: $#
m4_shift2: m4_shift(m4_shift($@))
m4_shift3: m4_shift(m4_shift(m4_shift($@)))
m4_strip m4_flatten m4_chomp m4_text_wrap: m4_normalize([$1])
m4_newline: []
    $1
m4_PACKAGE_VERSION AC_AUTOCONF_VERSION AC_ACVERSION: 2.71
m4_version_prereq: m4_if(m4_version_compare(2.71, [$1]), -1, [$3], [$2])
m4_divert_text m4_divert_once: m4_bmatch([$1], [HELP\|KILL], [], [$2
    ])
AC_FOREACH: m4_foreach_w($@)
AC_DEFUN AU_DEFUN: m4_defun([$1], [$2])
AC_DEFUN_ONCE m4_defun_once: m4_defun([_once_$1], [$2])m4_defun([$1], [AC_REQUIRE([_once_$1])])
AU_ALIAS: m4_defun([$1], [$2($][@)])
m4_require: AC_REQUIRE($@)
AC_BEFORE AC_PREREQ AC_PROVIDE AC_COPYRIGHT AC_REVISION AC_DIAGNOSE AC_WARNING AC_OBSOLETE AC_FATAL AC_DIVERT_PUSH
AC_DIVERT_POP AC_DIVERT_HELP LT_PREREQ PKG_PREREQ AC_CONFIG_MACRO_DIR AC_CONFIG_MACRO_DIRS AC_CONFIG_SRCDIR
AC_REQUIRE_AUX_FILE AX_REQUIRE_DEFINED AH_TEMPLATE m4_divert_push m4_divert_pop syscmd:

# M4sh
AS_IF: if $1
    then :
    $2
    _else(m4_shift2($@))fi
_else: m4_if([$#], 1, [else :
    $1
    ], [elif m4_default([$1], [false])
    then :
    $2
    _else(m4_shift2($@))])
AS_CASE: case $1 in
    _arms(m4_shift($@))esac
_arms: m4_if([$#], 1, [*[)] $1
    ;;
    ], [$1[)] $2
    ;;
    _arms(m4_shift2($@))])
AS_FOR: m4_pushdef([$1], [$$2])for $2 m4_ifval([$3], [in $3]); do
    $4
    done[]m4_popdef([$1])
AS_VAR_SET: { ac_value=$2
    ac_set _text([$1]) "$ac_value"; }
AS_VAR_APPEND: { ac_value=$2
    ac_append _text([$1]) "$ac_value"; }
AS_VAR_COPY: ac_copy _text([$1]) _text([$2])
AS_VAR_GET: `eval echo "\\$$1"`
AS_VAR_IF: ac_copy ac_value _text([$1])
    AS_IF([test "x$ac_value" = x""$2], [$3], [$4])
AS_VAR_TEST_SET: ac_is_set _text([$1])
AS_VAR_SET_IF: AS_IF([AS_VAR_TEST_SET([$1])], [$2], [$3])
AS_VAR_PUSHDEF: AS_LITERAL_IF([$2], [m4_pushdef([$1], AS_TR_SH([$2]))], [as_$1=AS_TR_SH([$2])
    m4_pushdef([$1], [$as_[$1]])])
AS_VAR_POPDEF: m4_popdef([$1])
AS_VAR_ARITH: $1=`expr $2`
AS_UNSET: unset $1
AS_ECHO: echo $1
AS_ECHO_N: echo -n $1
AS_EXIT: exit m4_default([$1], 1)
AS_DIRNAME: dirname $1
AS_BASENAME: basename $1
AS_MKDIR_P: mkdir $1
AS_EXECUTABLE_P: test -x $1
AS_ESCAPE: $1
AS_MESSAGE_LOG_FD AC_FD_CC: 5
AS_MESSAGE_FD AC_FD_MSG: 6
AS_HELP_STRING AC_HELP_STRING: _quoted([$1 $2])
AS_VERSION_COMPARE: AS_IF([test _text([$1]) = _text([$2])], [$4], [ac_unread AS_VERSION_COMPARE _text([$1 $2])], [$5], [$3])

# Messages, and what changes nothing that we follow
AC_MSG_CHECKING AC_CHECKING: ac_checking _text([$1])
AC_MSG_ERROR AC_MSG_FAILURE AC_ERROR AS_ERROR: ac_error _text([$1])
AC_MSG_RESULT AC_MSG_NOTICE AC_MSG_WARN AC_WARN AC_VERBOSE AS_MESSAGE AS_WARN AS_BOX: :
AC_CACHE_SAVE AC_CACHE_LOAD
AC_CONFIG_COMMANDS AC_CONFIG_COMMANDS_PRE AC_CONFIG_COMMANDS_POST AC_CONFIG_LINKS AC_CONFIG_TESTDIR AC_OUTPUT_COMMANDS
AC_CONFIG_LIBOBJ_DIR AC_LIBSOURCE AC_LIBSOURCES AC_SUBST_FILE AC_LANG AC_LANG_PUSH AC_LANG_POP AC_LANG_C AC_LANG_SAVE
AC_LANG_RESTORE AC_LANG_CPLUSPLUS AC_LANG_ASSERT AC_LANG_WERROR AC_LANG_CONFTEST AC_ARG_PROGRAM AC_PREFIX_PROGRAM
AC_DISABLE_OPTION_CHECKING AC_PRESERVE_HELP_ORDER AC_CANONICAL_HOST AC_CANONICAL_BUILD AC_CANONICAL_TARGET
AC_CANONICAL_SYSTEM AC_PROG_CPP AC_PROG_CXXCPP AC_PROG_INSTALL AC_PROG_LN_S AC_PROG_MAKE_SET AC_PROG_MKDIR_P AC_PROG_AWK
AC_PROG_SED AC_PROG_GREP AC_PROG_EGREP AC_PROG_FGREP AC_PROG_RANLIB AC_PROG_CC_C_O
AC_PROG_GCC_TRADITIONAL AM_PROG_CC_C_O AM_PROG_AR AM_PROG_AS AM_SILENT_RULES AM_SUBST_NOTMAKE AM_EXTRA_RECURSIVE_TARGETS
AM_MISSING_PROG AM_SANITY_CHECK AC_C_INLINE AC_C_CONST AC_C_VOLATILE AC_C_CHAR_UNSIGNED AC_C_FLEXIBLE_ARRAY_MEMBER
AC_TYPE_SIZE_T AC_TYPE_SSIZE_T AC_TYPE_PID_T AC_TYPE_OFF_T AC_TYPE_UID_T AC_TYPE_MODE_T AC_TYPE_INT8_T AC_TYPE_INT16_T
AC_TYPE_INT32_T AC_TYPE_INT64_T AC_TYPE_UINT8_T AC_TYPE_UINT16_T AC_TYPE_UINT32_T AC_TYPE_UINT64_T AC_STRUCT_TM
AC_HEADER_STAT AC_HEADER_MAJOR AC_FUNC_MEMCMP AC_ISC_POSIX AC_EXEEXT AC_OBJEXT AC_SYS_LARGEFILE AC_REQUIRE_CPP
LT_OUTPUT LT_PATH_LD AC_LIBTOOL_WIN32_DLL AC_LIBTOOL_DLOPEN PKG_INSTALLDIR AM_GNU_GETTEXT_VERSION: :
    []

# The package and its outputs
AC_INIT: m4_ifval([$2], [m4_define([AC_PACKAGE_NAME], [$1])m4_define([AC_PACKAGE_VERSION], [$2])dnl
    m4_define([AC_PACKAGE_TARNAME], m4_default([$4], [m4_tolower([$1])]))m4_define([AC_PACKAGE_STRING], [$1 $2])])dnl
    _package([NAME], [$1])_package([TARNAME], m4_ifval([$2], [[AC_PACKAGE_TARNAME]]))_package([VERSION], [$2])dnl
    _package([STRING], [$1 $2])_package([BUGREPORT], [$3])_package([URL], [$5])
_package: PACKAGE_$1=_text(m4_normalize([$2])); AC_DEFINE_UNQUOTED([PACKAGE_$1], ["$PACKAGE_$1"]);
AM_INIT_AUTOMAKE: PACKAGE=m4_ifval([$2], [$1], [$PACKAGE_TARNAME]) VERSION=m4_default([$2], [$PACKAGE_VERSION])
    m4_bmatch([$1], [no-define], [], [AC_DEFINE_UNQUOTED([PACKAGE], ["$PACKAGE"]); AC_DEFINE_UNQUOTED([VERSION], ["$VERSION"])])
AC_CONFIG_AUX_DIR: ac_aux_dir=$1
AC_PREFIX_DEFAULT: ac_default_prefix=$1
AC_CONFIG_HEADERS AC_CONFIG_HEADER AM_CONFIG_HEADER: ac_headers _text([$1])
AC_CONFIG_FILES: ac_files _text([$1])
AC_CONFIG_SUBDIRS: ac_subdirs
AC_OUTPUT: ac_files _text([$1]); ac_output
AH_TOP: _note([top], [[$1]])
AH_BOTTOM: _note([bottom], [[$1]])
AC_DEFINE: _defines([$1])ac_define _text([$1]) m4_if([$#], 1, 1, [_literal([$2])])
    []
AC_DEFINE_UNQUOTED: _defines([$1])ac_define _text([$1]) m4_if([$#], 1, 1, [_text([$2])])
    []
AC_SUBST: _substitutes([$1])m4_ifblank([$2], [], [$1=$2
    ])
AC_ARG_VAR: _substitutes([$1])
AM_CONDITIONAL: if $2
    then ac_conditional _text([$1]) true; else ac_conditional _text([$1]) false; fi
AM_COND_IF: AS_IF([ac_holds _text([$1])], [$2], [$3])
AC_LIBOBJ: LIBOBJS="$LIBOBJS $1.o"

# Switches
AC_ARG_ENABLE: _option([enable], [$1], [$2], [$3])else :
    $4
    fi
AC_ARG_WITH: _option([with], [$1], [$2], [$3])else :
    $4
    fi
AM_MAINTAINER_MODE: USE_MAINTAINER_MODE=m4_if([$1], [enable], [yes], [no])
    AM_CONDITIONAL([MAINTAINER_MODE], [test $USE_MAINTAINER_MODE = yes])
AC_DISABLE_SHARED AM_DISABLE_SHARED: ac_shared=no
AC_DISABLE_STATIC AM_DISABLE_STATIC: ac_static=no
AC_ENABLE_SHARED AM_ENABLE_SHARED: ac_shared=m4_default([$1], [yes])
AC_ENABLE_STATIC AM_ENABLE_STATIC: ac_static=m4_default([$1], [yes])
LT_INIT AC_PROG_LIBTOOL AM_PROG_LIBTOOL: AC_PROG_CC
    m4_bmatch([$1], [disable-shared], [ac_shared=no], [disable-static], [ac_static=no])
    AC_ARG_ENABLE([shared], [], [], [enable_shared=${ac_shared-yes}])
    AC_ARG_ENABLE([static], [], [], [enable_static=${ac_static-yes}])
    AC_DEFINE([LT_OBJDIR], [".libs/"]); AC_CHECK_HEADERS([dlfcn.h])
    with_gnu_ld=yes lt_cv_prog_gnu_ld=yes LD=ld
AC_HEADER_ASSERT: AC_ARG_ENABLE([assert], [--disable-assert], [test "$enableval" = no && AC_DEFINE([NDEBUG])])
AM_GNU_GETTEXT AM_NLS: AC_ARG_ENABLE([nls], [--disable-nls], [USE_NLS=$enableval], [USE_NLS=yes])
    AS_IF([test "$USE_NLS" = yes], [_yes([ENABLE_NLS HAVE_GETTEXT HAVE_DCGETTEXT])])
AC_OPENMP: AC_ARG_ENABLE([openmp], [--disable-openmp])
    test "$enable_openmp" = no || OPENMP_CFLAGS=-fopenmp

# Programs
AC_PROG_CC AC_PROG_CC_C89 AC_PROG_CC_C99 AC_PROG_CC_STDC: : ${CC:=gcc} ${CFLAGS="-g -O2"}
    GCC=yes ac_cv_c_compiler_gnu=yes ac_compiler_gnu=yes ac_cv_prog_cc_g=yes
AC_PROG_CXX: : ${CXX:=g++} ${CXXFLAGS="-g -O2"}; GXX=yes ac_cv_cxx_compiler_gnu=yes
LT_PROG_RC AC_LIBTOOL_RC: : ${RC:=windres}
LT_LANG: m4_if([$1], [Windows Resource], [LT_PROG_RC], [:])
AC_PROG_LEX AM_PROG_LEX: LEX=flex
AC_PROG_YACC: YACC=bison
AC_CHECK_PROG: _substitutes([$1])ac_program _text([$1]) _text([$2]) _text([$4]) _text([$3])
AC_CHECK_PROGS AC_CHECK_TOOL AC_CHECK_TOOLS AC_CHECK_TARGET_TOOL AC_CHECK_TARGET_TOOLS:
    _substitutes([$1])ac_program _text([$1]) _text([$2]) _text([$3]) %
AC_PATH_PROG AC_PATH_PROGS AC_PATH_TOOL: _substitutes([$1])ac_program _text([$1]) _text([$2]) _text([$3]) /usr/bin/%
AC_PATH_X AC_PATH_XTRA: AC_ARG_WITH([x], [--with-x])
    AS_IF([test "$with_x" != no && ac_header X11/Xlib.h], [have_x=yes no_x=], [have_x=no no_x=yes
    m4_if([$0], [AC_PATH_XTRA], [AC_DEFINE([X_DISPLAY_MISSING])])])
    x_includes= x_libraries= X_CFLAGS= X_LIBS= X_PRE_LIBS= X_EXTRA_LIBS=
PKG_PROG_PKG_CONFIG: PKG_CONFIG=/usr/bin/pkg-config
PKG_CHECK_EXISTS: AS_IF([ac_package _text([$1])], [$2], [$3])
PKG_CHECK_MODULES PKG_CHECK_MODULES_STATIC: _substitutes([$1_CFLAGS $1_LIBS])PKG_PROG_PKG_CONFIG
    AS_IF([ac_package _text([$2]) _text([$1])], [pkg_failed=no
    $3], [pkg_failed=yes
    m4_default([$4], [AC_MSG_ERROR([Package requirements ($2) were not met])])])
PKG_CHECK_VAR: $1=`pkg-config --variable=$3 "$2"`
    AS_IF([ac_package _text([$2])], [$4], [$5])

# Checks
_if: if $1; then :
    $2
    else :
    $3
    fi
_each: for $1 in m4_normalize([$2]); do
    _if([$3], [$4], [$5])
    done
_yes: m4_foreach_w([_name], [$1], [AC_DEFINE(_name); ]):
AC_CACHE_VAL: if ac_is_set _text([$1]); then :; else :
    $2
    fi
AC_CACHE_CHECK: AC_MSG_CHECKING([$1])
    AC_CACHE_VAL([$2], [$3])
AC_CHECK_HEADER: _if([ac_header _text([$1])], [$2], [$3])
AC_CHECK_HEADERS AC_CHECK_HEADERS_ONCE: _each([ac_header], [$1], [ac_have "$ac_header" ac_header], [$2], [$3])
AC_CHECK_FUNC: _if([ac_function _text([$1])], [$2], [$3])
AC_CHECK_FUNCS AC_CHECK_FUNCS_ONCE: _each([ac_func], [$1], [ac_have "$ac_func" ac_function], [$2], [$3])
AC_REPLACE_FUNCS: AC_CHECK_FUNCS([$1], [], [AC_LIBOBJ([$ac_func])])
AC_CHECK_LIB: _if([ac_library _text([$1]) _text([$2])],
    [m4_default([$3], [ac_have _text([LIB$1]) true; LIBS="-l$1 $LIBS"])], [$4])
AC_HAVE_LIBRARY: AC_CHECK_LIB([$1], [main], [$2], [$3])
AC_SEARCH_LIBS: _if([ac_search _text([$1]) _text([$2])], [$3], [$4])
AC_CHECK_TYPE: _if([ac_name type _text([$1])], m4_if([$#], 2, [m4_bmatch([$2], [^[a-z_ *]*$], [], [[$2]])], [[$2]]), [$3])
AC_CHECK_TYPES: m4_foreach([_type], [$1], [_if([ac_have _text(m4_defn([_type])) ac_name type], [$2], [$3])
    ])
AC_CHECK_MEMBER: _if([ac_name member _text([$1])], [$2], [$3])
AC_CHECK_MEMBERS: m4_foreach([_member], [$1], [_if([ac_have _text(m4_defn([_member])) ac_name member], [$2], [$3])
    ])
AC_CHECK_DECL: _if([ac_declared _text([$1]) _text([$4])], [$2], [$3])
AC_CHECK_DECLS AC_CHECK_DECLS_ONCE: m4_foreach([_symbol], [$1],
    [_if([ac_declared _text(m4_defn([_symbol])) _text([$4]) define], [$2], [$3])
    ])
AC_CHECK_SIZEOF: ac_size sizeof _text([$1])
AC_CHECK_ALIGNOF: ac_size alignof _text([$1])
AC_CHECK_FILE: _if([test -r _text([$1])], [$2], [$3])
AC_COMPUTE_INT: $1=`compute _literal([$2])`
AC_LANG_SOURCE: $1
AC_LANG_PROGRAM: $1
    int main(void) {
    $2
    ; return 0; }
AC_LANG_CALL: AC_LANG_PROGRAM([$1], [$2();])
AC_LANG_FUNC_LINK_TRY: AC_LANG_PROGRAM([], [$1();])
AC_LANG_DEFINES_PROVIDED:
AC_INCLUDES_DEFAULT: $1
AC_COMPILE_IFELSE AC_PREPROC_IFELSE AC_TRY_CPP: _if([ac_compiles _text([$1])], [$2], [$3])
AC_LINK_IFELSE: _if([ac_compiles _text([$1]) "$LIBS"], [$2], [$3])
AC_RUN_IFELSE AC_TRY_RUN: _if([ac_runs _text([$1]) "$LIBS"], [$2], [$3])
AC_TRY_COMPILE: AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[$1]], [[$2]])], [$3], [$4])
AC_TRY_LINK: AC_LINK_IFELSE([AC_LANG_PROGRAM([[$1]], [[$2]])], [$3], [$4])
AC_TRY_LINK_FUNC: AC_CHECK_FUNC([$1], [$2], [$3])
AC_EGREP_CPP: _if([ac_mentions _text([$1]) _text([$2])], [$3], [$4])
AC_EGREP_HEADER: _if([ac_mentions _text([$1]) _text([[#include <$2>]])], [$3], [$4])
AC_TRY_EVAL AC_TRY_COMMAND AC_RUN_LOG: ac_run _literal([$1])

# Checks whose answer is the same on every system in use
AC_HEADER_STDC: ac_default_headers; ac_cv_header_stdc=yes
AC_USE_SYSTEM_EXTENSIONS AC_GNU_SOURCE AC_AIX AC_MINIX: AC_PROG_CC; AC_HEADER_STDC; AC_CHECK_HEADERS([wchar.h])
    _yes([_ALL_SOURCE _DARWIN_C_SOURCE _GNU_SOURCE _HPUX_ALT_XOPEN_SOCKET_API _NETBSD_SOURCE _OPENBSD_SOURCE
    _POSIX_PTHREAD_SEMANTICS _TANDEM_SOURCE __EXTENSIONS__ __STDC_WANT_IEC_60559_ATTRIBS_EXT__
    __STDC_WANT_IEC_60559_BFP_EXT__ __STDC_WANT_IEC_60559_DFP_EXT__ __STDC_WANT_IEC_60559_FUNCS_EXT__
    __STDC_WANT_IEC_60559_TYPES_EXT__ __STDC_WANT_LIB_EXT2__ __STDC_WANT_MATH_SPEC_FUNCS__])
AC_HEADER_TIME: AC_CHECK_HEADERS([sys/time.h], [_yes([TIME_WITH_SYS_TIME])])
AC_HEADER_SYS_WAIT: AC_CHECK_HEADERS([sys/wait.h])
AC_HEADER_DIRENT: AC_CHECK_HEADERS([dirent.h])
AC_HEADER_STDBOOL: AC_CHECK_HEADERS([stdbool.h]); AC_CHECK_HEADER_STDBOOL
AC_CHECK_HEADER_STDBOOL: _yes([HAVE__BOOL])
AC_HEADER_RESOLV: AC_CHECK_HEADERS([sys/types.h netinet/in.h arpa/nameser.h netdb.h resolv.h])
AC_C_BIGENDIAN: _if([ac_probe big-endian], [ac_cv_c_bigendian=yes
    m4_default([$1], [AC_DEFINE([WORDS_BIGENDIAN])])], [ac_cv_c_bigendian=no
    $2])
AC_C_RESTRICT: AC_DEFINE([restrict], [__restrict__])
AC_C_TYPEOF: _yes([HAVE_TYPEOF])
AC_C_PROTOTYPES: _yes([PROTOTYPES __PROTOTYPES])
AC_C_STRINGIZE: _yes([HAVE_STRINGIZE])
AC_C_LONG_DOUBLE AC_TYPE_LONG_DOUBLE: _yes([HAVE_LONG_DOUBLE])
AC_TYPE_LONG_LONG_INT: _yes([HAVE_LONG_LONG_INT])
AC_TYPE_UNSIGNED_LONG_LONG_INT: _yes([HAVE_UNSIGNED_LONG_LONG_INT])
AC_TYPE_INTPTR_T AC_TYPE_UINTPTR_T AC_TYPE_INTMAX_T AC_TYPE_UINTMAX_T AC_TYPE_MBSTATE_T:
    _yes(m4_bpatsubst([$0], [AC_TYPE], [HAVE]))
AC_TYPE_SIGNAL: AC_DEFINE([RETSIGTYPE], [void])
AC_TYPE_GETGROUPS: AC_DEFINE([GETGROUPS_T], [gid_t])
AC_STRUCT_TIMEZONE: AC_CHECK_MEMBERS([struct tm.tm_zone], [_yes([HAVE_TM_ZONE])])
AC_STRUCT_ST_BLOCKS: AC_CHECK_MEMBERS([struct stat.st_blocks], [_yes([HAVE_ST_BLOCKS])])
AC_STRUCT_DIRENT_D_TYPE: AC_CHECK_MEMBERS([struct dirent.d_type])
AC_FUNC_FORK AC_FUNC_VFORK: AC_CHECK_HEADERS([vfork.h])
    AC_CHECK_FUNCS([fork], [_yes([HAVE_WORKING_FORK])]); AC_CHECK_FUNCS([vfork], [_yes([HAVE_WORKING_VFORK])])
AC_FUNC_ALLOCA: AC_CHECK_HEADERS([alloca.h]); _yes([HAVE_ALLOCA])
AC_FUNC_MMAP: AC_CHECK_HEADERS([sys/param.h]); AC_CHECK_FUNCS([getpagesize mmap]); ac_cv_func_mmap_fixed_mapped=yes
AC_FUNC_STRERROR_R: AC_CHECK_DECLS([strerror_r]); AC_CHECK_FUNCS([strerror_r])
    AS_IF([ac_is_defined _GNU_SOURCE], [_yes([STRERROR_R_CHAR_P])])
AC_FUNC_LSTAT AC_FUNC_STAT AC_FUNC_LSTAT_FOLLOWS_SLASHED_SYMLINK: _yes([LSTAT_FOLLOWS_SLASHED_SYMLINK])
AC_FUNC_MALLOC AC_FUNC_REALLOC AC_FUNC_VPRINTF AC_FUNC_STRFTIME AC_FUNC_STRCOLL AC_FUNC_FSEEKO AC_FUNC_CHOWN
AC_FUNC_GETGROUPS AC_FUNC_GETMNTENT AC_FUNC_MBRTOWC AC_FUNC_FNMATCH AC_FUNC_GETLOADAVG:
    AC_CHECK_FUNCS(m4_tolower(m4_substr([$0], 8)))
AC_FUNC_MKTIME AC_FUNC_STRTOD AC_FUNC_STRNLEN AC_FUNC_ERROR_AT_LINE AC_FUNC_CLOSEDIR_VOID AC_FUNC_SETVBUF_REVERSED: :
AC_FUNC_GETPGRP: _yes([GETPGRP_VOID])
AC_FUNC_SETPGRP: _yes([SETPGRP_VOID])
AM_ICONV: AC_CHECK_FUNCS([iconv]); am_cv_func_iconv=$ac_cv_func_iconv; AC_DEFINE([ICONV_CONST], [])
