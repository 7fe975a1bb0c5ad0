"""What a configure script finds on x86-64 Linux with glibc, gcc and the common libraries.

The C library is known by a list of what it has. Of other libraries we know only those that belong to other systems.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files

from copro_bot.builds.read import machines
from copro_bot.builds.read.configure.trial_programs import argument_count, returns_failure
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Atom, Cond, any_of
from copro_bot.logic.expression import integer, parse_condition
from copro_bot.model import platform_table, platforms, system
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import satisfies


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _numbers(pairs: str) -> dict[str, int]:
    return {name: int(number) for name, number in (pair.split("=") for pair in pairs.split())}


STANDARD_HEADERS = _set("""
assert.h ctype.h errno.h float.h limits.h locale.h math.h setjmp.h signal.h stdarg.h stddef.h stdio.h stdlib.h string.h
time.h""")
WINDOWS_HEADERS = _set("""
windows.h winsock.h winsock2.h ws2tcpip.h io.h direct.h process.h conio.h wincrypt.h winldap.h winber.h iphlpapi.h
versionhelpers.h schannel.h sspi.h afunix.h mswsock.h tchar.h crtdbg.h intrin.h share.h""")
_COMPILER_HEADERS = _set("float.h stdarg.h stddef.h stdbool.h stdatomic.h stdalign.h stdnoreturn.h iso646.h cpuid.h")
_SYSTEM_FOLDERS = _set("""
sys net netinet netinet6 arpa machine mach mach-o libkern proto rpc rpcsvc vm uvm kernel os bsd xlocale dev
CoreFoundation CoreServices Security SystemConfiguration IOKit ApplicationServices""")
_LIBRARY_HEADERS = _set("sys/capability.h sys/acl.h")
_FOREIGN_HEADERS = WINDOWS_HEADERS | _set("""
stropts.h ndir.h libutil.h util.h vfork.h varargs.h port.h priv.h ucred.h procinfo.h kvm.h libproc.h login_cap.h
bstring.h socket.h sgtty.h dos.h os2.h OS.h unix.h xti.h tiuser.h ieeefp.h sunmath.h thread.h synch.h atomic.h umem.h
dl.h nlist.h vis.h readpassphrase.h pthread_np.h xlocale.h tap-windows.h standards.h usersec.h uinfo.h ia.h prot.h
floatingpoint.h sha2.h md5.h dmalloc.h AvailabilityMacros.h TargetConditionals.h libc.h osreldate.h minix/config.h
wchar16.h ptms.h ioctl.h select.h tcp.h in.h inet.h filio.h sandbox.h crtdefs.h kstat.h stdckdint.h stdbit.h
ldap_ssl.h ldapssl.h mozldap/ldap.h""")
_FOREIGN_LIBRARIES = _set("""
socket nsl_s gen inet net network bind xnet sendfile kstat kvm posix4 dld svld bsd ucb sun seq x sec ws2_32 wsock32
winmm crypt32 gdi32 bcrypt advapi32 iphlpapi secur32 wldap32 intl iconv c_r pthreads umem dmalloc efence dbmalloc
execinfo nv perfstat compat watt amisslauto amisslstubs cposix dir PW malloc truerand""")
SYSTEM_LIBRARIES = _set("c m dl rt pthread util resolv anl crypt nsl")
_FOREIGN_NAMES = _set("""
strlcpy strlcat strnstr strtonum stricmp strcmpi strnicmp strncmpi kqueue kevent pledge unveil getpeereid getpeerucred
setproctitle getprogname setprogname issetugid funopen fgetln sysctl sysctlbyname closesocket CloseSocket ioctlsocket
IoctlSocket chsize setmode memset_s explicit_memset timingsafe_bcmp timingsafe_memcmp recallocarray reallocf freezero
port_create mach_absolute_time gethrtime sendfilev directio bindprocessor setpflags cpuset_setaffinity readpassphrase
getpass_r getpassphrase pthread_set_name_np res_9_init __builtin_available __declspec __stdcall _stdcall __int64
sa_len sin_len sin6_len sun_len ss_len d_namlen st_mtimespec st_atimespec st_birthtime st_flags st_gen st_mtime_n
pw_class pw_change pw_expire msg_accrights ut_xstatus ut_syslen f_fstypename f_mntonname f_basetype __ss_family
sockaddr_dl cpuset_t accept_filter_arg sf_hdtr hostent_data protoent_data SOCKET uint_t u_longlong_t offset_t
sys_errlist sys_nerr sys_siglist _sys_errlist _sys_siglist
RAND_egd RAND_egd_bytes RAND_query_egd_bytes SSLv2_method SSLv2_client_method SSLv2_server_method FIPS_mode
FIPS_mode_set SSL_set_quic_use_legacy_codepoint SSL_set_quic_method SSL_CTX_set_quic_method SSL_provide_quic_data""")
# OpenSSL 3 keeps these as macros, so a program that only links them fails.
_ONLY_MACROS = _set("""
SSL_library_init SSL_load_error_strings SSLeay SSLeay_version SSLeay_add_all_algorithms OpenSSL_add_all_algorithms
SSLv23_method SSLv23_client_method SSLv23_server_method CRYPTO_lock CRYPTO_num_locks CRYPTO_set_id_callback
CRYPTO_set_locking_callback CRYPTO_THREADID_set_callback CRYPTO_cleanup_all_ex_data ENGINE_cleanup EVP_cleanup
ERR_load_crypto_strings EVP_MD_CTX_create EVP_MD_CTX_destroy EVP_CIPHER_CTX_init EVP_CIPHER_CTX_cleanup""")
# Functions that take another number of arguments on some system, which scripts find out by trying each.
_ARGUMENTS = _numbers("""
gethostbyname_r=6 gethostbyaddr_r=8 getservbyname_r=6 getservbyport_r=6 getprotobyname_r=5 getprotobynumber_r=5
getpwnam_r=5 getpwuid_r=5 getgrnam_r=5 getgrgid_r=5 ctime_r=2 asctime_r=2 readdir_r=3 ttyname_r=3 setxattr=5 fsetxattr=5
getxattr=4 fgetxattr=4 listxattr=3 sendfile=4 pthread_setname_np=2 mkdir=2 gettimeofday=2 statfs=2 mount=5 getmntent=1
sched_setaffinity=3 sched_getaffinity=3 getpgrp=0 setpgrp=0""")
_VALUES = _numbers("""
__GLIBC__=2 __GLIBC_MINOR__=36 __GNUC__=12 __GNUC_MINOR__=2 _POSIX_VERSION=200809 CHAR_BIT=8 MB_LEN_MAX=16
PATH_MAX=4096 INT_MAX=2147483647""")
_FAMILIES = re.compile(
    r"(?:SO|SOL|SOCK|TCP|UDP|IP|IPV6|IPPROTO|F|O|AT|MSG|AF|PF|CLOCK|MAP|MADV|_SC|_PC|RLIMIT|SCM|AI|NI|SA|RTLD|TAILQ)_\w+"
    r"|(?:SIG|SIOC|TIOC|FIO)[A-Z]+"
)
_OF_A_C_LIBRARY = re.compile(r"_|(pthread|posix|sched|clock|thr|mach)_|(mem|str|wcs|sig|[gs]et[^u]|proc|sys)[a-z_]*$")
_C_WORDS = _set("""
if for while switch return sizeof defined int void char long short unsigned double float asm volatile typeof offsetof
va_start va_end va_arg va_copy static_assert alignof else""")
_SIZES = {"char": 1, "bool": 1, "_Bool": 1, "short": 2, "long double": 16, "__int128": 16, "__int128_t": 16}
_FOUR_BYTES = _set("int unsigned float wchar_t pid_t uid_t gid_t mode_t socklen_t sig_atomic_t key_t")
_NOT_CODE = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:[^"\\\n]|\\.)*"|\\\n""", re.DOTALL)
_DIRECTIVE = re.compile(r"\s*#\s*(\w+)\s*(.*)")
_ERROR = re.compile(r"\s*#\s*error")
# As `choke me`: a line of plain words, of which the first starts no declaration or statement.
_STARTS = "|".join([*_C_WORDS, *"static extern const struct union enum signed inline typedef goto do case".split()])
_DELIBERATE_ERROR = re.compile(rf"(?m)^[ \t]*(?!(?:{_STARTS})\b)[a-z]+(?:(?: +[a-z]+)+[ !.]*$| (?:me|error);)")
_CALL = re.compile(r"(\w+[ \t*]+)?(?<![\w.>])([A-Za-z]\w*)\s*\((?!\s*\*)")


@cache
def _glibc() -> frozenset[str]:
    return _set(files(__package__).joinpath("glibc.txt").read_text("ascii").partition("\n")[2])


def is_system_header(header: str) -> bool:
    return header in _glibc() or header in _COMPILER_HEADERS


def has_header(header: str) -> bool:
    if is_system_header(header) or header in _LIBRARY_HEADERS:
        return True
    return header not in _FOREIGN_HEADERS and header.partition("/")[0] not in _SYSTEM_FOLDERS


def has_library(library: str) -> bool:
    return library not in _FOREIGN_LIBRARIES


def has_function(name: str, with_libraries: bool) -> bool:
    """`with_libraries`: something besides the C library is linked or included."""
    return name in _glibc() or (with_libraries and has_name(name) and not _OF_A_C_LIBRARY.match(name))


def links(name: str, with_libraries: bool) -> bool:
    """For a check that includes no header."""
    return name not in _ONLY_MACROS and has_function(name, with_libraries)


def has_name(name: str) -> bool:
    """A constant, a type or a member. One that we do not know is taken to be there."""
    return name in _glibc() if _FAMILIES.fullmatch(name) else name not in _FOREIGN_NAMES


def size_of(kind: str) -> int:
    kind = " ".join(word for word in kind.split() if word not in ("signed", "unsigned")) or "int"
    if bits := re.fullmatch(r"u?_?int(8|16|32|64)_t", kind):
        return int(bits[1]) // 8
    return _SIZES.get(kind.removesuffix(" int"), 4 if kind in _FOUR_BYTES else 8)


def headers_of(source: str) -> list[str]:
    return re.findall(r'#\s*include\s*[<"]([^>"\n]+)', source)


def compiles(source: str, is_defined: Callable[[str], bool | None], with_libraries: bool, runs: bool = False) -> bool:
    """`is_defined` knows the macros that the script has set so far. With `runs`, the program must succeed too."""
    headers: list[str] = []
    code = []
    for line in _active(_NOT_CODE.sub(_blanked, source), is_defined, headers):
        if _ERROR.match(line):
            return False
        code.append(line)
    text = "\n".join(code)
    if not all(map(has_header, headers)) or _DELIBERATE_ERROR.search(text):
        return False
    if not all(map(has_name, set(re.findall(r"[A-Za-z_]\w*", text)))):
        return False
    if all(map(system.is_header, headers)) and _uses_foreign_constant(text, is_defined):
        return False
    if runs and returns_failure(text, size_of):
        return False
    calls = list(_CALL.finditer(text))
    own = {call[2] for call in calls if call[1] and call[1].split()[0] not in ("return", "else")} | _C_WORDS
    calls = [call for call in calls if call[2] not in own]
    counted = [(_ARGUMENTS[call[2]], argument_count(text, call.end())) for call in calls if call[2] in _ARGUMENTS]
    if any(passed not in (0, wanted) for wanted, passed in counted):  # A test of linking alone passes none.
        return False
    wide = with_libraries or not all(map(is_system_header, headers)) or not text.isascii()
    return all(has_function(call[2], wide) for call in calls)


def wanted_systems(source: str, is_defined: Callable[[str], bool | None]) -> Cond | None:
    """For a program that asks which system this is, as `#ifndef _WIN32` and `#error` do: where it compiles."""
    named = {macro: machines.system(macro) for macro in machines.SYSTEMS if macro in source and macro != "__linux__"}

    def stops(system: str) -> bool:
        lines = _active(_NOT_CODE.sub(_blanked, source), lambda name: name == system or is_defined(name), [])
        return any(_ERROR.match(line) or _DELIBERATE_ERROR.match(line) for line in lines)

    passing = [where for macro, where in named.items() if not stops(macro)] if named and stops("") else []
    return any_of(passing) if passing else None


def _uses_foreign_constant(text: str, is_defined: Callable[[str], bool | None]) -> bool:
    """One that is named like a family of the C library's and is not among them, as BSD's `SIGEV_KEVENT`."""
    constants = set(re.findall(r"\b[A-Z]+_[A-Z\d_]+\b", text)) - set(re.findall(r"define\s+(\w+)", text))
    return any(not is_defined(name) and not system.is_name(name) and system.has_family(name) for name in constants)


def _blanked(match: re.Match[str]) -> str:
    """A string still counts as an argument."""
    return '""' if match[0][0] == '"' else " "


def _active(source: str, is_defined: Callable[[str], bool | None], headers: list[str]) -> Iterator[str]:
    """The lines that the preprocessor keeps. Adds to `headers` those that they include."""
    own: dict[str, int | None] = {}
    groups: list[str] = []  # Each is "on", "waiting" for its true arm, or "done".

    def truth(atom: Atom) -> bool:
        if atom.name not in own:
            return _truth(atom, is_defined, headers)
        number = own[atom.name]
        return number is None or atom.kind == "defined" or satisfies(number, atom)

    def holds(keyword: str, test: str) -> bool:
        test = {"ifdef": f"defined {test}", "ifndef": f"!defined {test}", "else": "1"}.get(keyword, test)
        try:
            return parse_condition(test).evaluate(truth)
        except Unreadable:
            return False

    for line in source.split("\n"):
        keyword, rest = match.groups() if (match := _DIRECTIVE.match(line)) else ("", "")
        is_on = not groups or groups[-1] == "on"
        if keyword.startswith("if"):
            groups.append("done" if not is_on else "on" if holds(keyword, rest) else "waiting")
        elif keyword in ("elif", "else") and groups:
            groups[-1] = "done" if groups[-1] != "waiting" else "on" if holds(keyword, rest) else "waiting"
        elif keyword == "endif":
            del groups[-1:]
        elif is_on and keyword == "include":
            headers += headers_of(line)
        elif is_on:
            if keyword == "define" and (macro := re.match(r"(\w+)(.*)", rest)):
                own[macro[1]] = integer(macro[2].strip())
            yield line


def _truth(atom: Atom, is_defined: Callable[[str], bool | None], headers: list[str]) -> bool:
    name = atom.name
    if (known := is_defined(name)) is not None:
        return known
    if name in _VALUES:
        return atom.kind == "defined" or satisfies(_VALUES[name], atom)
    if platforms.is_platform(name):
        return bool(_host().truth(atom))
    if _FAMILIES.fullmatch(name) or all(map(is_system_header, headers)):
        return name in _glibc()
    # It is a library's: the usual release is a new one, with its features on.
    return _set(platform_table.FOREIGN_WORDS).isdisjoint(name.split("_"))


@cache
def _host() -> Values:
    return Values(Knowledge(), platforms.host_value, {})
