"""What a configure script finds on x86-64 Linux with glibc, gcc and the common libraries.

The C library is known by a list of what it has. Of other libraries we know only those that belong to other systems.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Atom
from copro_bot.logic.expression import parse_condition
from copro_bot.model import platform_table, platforms
from copro_bot.model.knowledge import Knowledge, Values


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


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
wchar16.h ptms.h ioctl.h select.h tcp.h in.h inet.h filio.h sandbox.h crtdefs.h kstat.h stdckdint.h stdbit.h""")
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
sys_errlist sys_nerr sys_siglist _sys_errlist _sys_siglist""")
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
_DELIBERATE_ERROR = re.compile(r"(?m)^\s*(?:choke me|syntax error|(?:[a-z]+ +){2,}(?:error|fail\w*|me))\b[^(=\n]*$")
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


def compiles(source: str, is_defined: Callable[[str], bool | None], with_libraries: bool) -> bool:
    """`is_defined` knows the macros that the script has set so far."""
    headers: list[str] = []
    code = []
    for line in _active(_NOT_CODE.sub(" ", source), is_defined, headers):
        if re.match(r"\s*#\s*error", line):
            return False
        code.append(line)
    text = "\n".join(code)
    if not all(map(has_header, headers)) or _DELIBERATE_ERROR.search(text):
        return False
    if not all(map(has_name, set(re.findall(r"[A-Za-z_]\w*", text)))):
        return False
    calls = _CALL.findall(text)
    own = {name for before, name in calls if before and before.split()[0] not in ("return", "else")}
    wide = with_libraries or not all(map(is_system_header, headers)) or not text.isascii()
    return all(has_function(name, wide) for _, name in calls if name not in own and name not in _C_WORDS)


def _active(source: str, is_defined: Callable[[str], bool | None], headers: list[str]) -> Iterator[str]:
    """The lines that the preprocessor keeps. Adds to `headers` those that they include."""
    own: set[str] = set()
    groups: list[str] = []  # Each is "on", "waiting" for its true arm, or "done".

    def holds(keyword: str, test: str) -> bool:
        test = {"ifdef": f"defined {test}", "ifndef": f"!defined {test}", "else": "1"}.get(keyword, test)
        try:
            return parse_condition(test).evaluate(lambda atom: atom.name in own or _truth(atom, is_defined, headers))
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
            own.update(re.findall(r"^\w+", rest) if keyword == "define" else ())
            yield line


def _truth(atom: Atom, is_defined: Callable[[str], bool | None], headers: list[str]) -> bool:
    name = atom.name
    if (known := is_defined(name)) is not None:
        return known
    if platforms.is_platform(name):
        return bool(_host().truth(atom))
    if _FAMILIES.fullmatch(name) or all(map(is_system_header, headers)):
        return name in _glibc()
    # It is a library's: the usual release is a new one, with its features on.
    return _set(platform_table.FOREIGN_WORDS).isdisjoint(name.split("_"))


@cache
def _host() -> Values:
    return Values(Knowledge(), platforms.host_value, {})
