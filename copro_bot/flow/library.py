"""What is known of functions without reading them: the C library's, and the words that names are made of."""

from __future__ import annotations

import re
from functools import lru_cache


def _each(words: str, *positions: int) -> dict[str, tuple[int, ...]]:
    return dict.fromkeys(words.split(), positions)


ALLOCATORS = frozenset(
    """malloc calloc realloc reallocarray aligned_alloc memalign valloc strdup strndup wcsdup _strdup _wcsdup
    fopen fdopen tmpfile popen opendir fdopendir new""".split()
)
DESTRUCTORS = frozenset("free fclose pclose closedir freeaddrinfo freeifaddrs delete".split())
REPLACED = frozenset("malloc calloc realloc strdup wcsdup fopen fdopen fclose free freeaddrinfo".split())
NEVER_RETURN = frozenset(
    """abort exit _exit _Exit quick_exit longjmp _longjmp siglongjmp pthread_exit thrd_exit err errx verr verrx
    __builtin_unreachable __builtin_trap __assert_fail unreachable""".split()
)
# The arguments that each reads or writes through, whatever the others are.
DEREFERENCED = (
    _each("strlen strchr strrchr strdup atoi atol atoll atof strtol strtoul strtoll strtoull strtod puts memset", 0)
    | _each("memchr printf sprintf fgetc getc feof ferror fileno fseek ftell rewind fclose readdir closedir", 0)
    | _each("strcpy strncpy stpcpy strcat strncat strcmp strncmp strcasecmp strncasecmp strstr strspn strcspn", 0, 1)
    | _each("strpbrk memcpy memmove memcmp fputs fprintf sscanf fscanf fopen stat lstat", 0, 1)
    | _each("open unlink access chdir mkdir rmdir opendir getenv", 0)
    | _each("fputc putc", 1)
    | _each("fgets", 0, 2)
    | _each("fread fwrite", 0, 3)
)
# These keep no pointer that they are given.
BORROWERS = frozenset(
    [*DEREFERENCED, *"snprintf vsnprintf vfprintf vprintf strnlen strndup read write recv send fflush perror".split()]
)
RETURN_AN_ARGUMENT = frozenset(
    "strcpy strncpy stpcpy strcat strncat strchr strrchr strstr strpbrk memcpy memmove memset memchr fgets".split()
)

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_RELEASES = re.compile(r"\w{0,4}free\w*|destroy|release|delete|dispose|dealloc\w*|deinit|cleanup|\w?close")
_FREES = re.compile(r"\w{0,4}free")
_ALLOCATES = re.compile(r"(?!de)\w{0,4}alloc|\w{0,2}(?:str|strn|mem)dup")
_ENDS = frozenset("die fatal panic abort exit usage bug".split())
_CHECKS = frozenset("err error null valid invalid failed".split())
_SUCCESS = frozenset("ok success none false no null".split())


@lru_cache(maxsize=1 << 14)
def words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(name))


@lru_cache(maxsize=1 << 14)
def sounds_releasing(name: str) -> bool:
    """It gives up its argument, or what that holds."""
    return any(_RELEASES.fullmatch(word) for word in words(name))


def sounds_freeing(name: str) -> bool:
    return any(_FREES.fullmatch(word) for word in words(name)[-1:])


@lru_cache(maxsize=1 << 14)
def sounds_allocating(name: str) -> bool:
    return any(_ALLOCATES.fullmatch(word) for word in words(name))


def sounds_checking(name: str) -> bool:
    return not _CHECKS.isdisjoint(words(name))


def sounds_final(name: str) -> bool:
    return not _ENDS.isdisjoint(words(name)[-1:])


def sounds_zero(name: str) -> bool:
    return not _SUCCESS.isdisjoint(words(name)[-1:])
