"""`assert-effect`: the argument of `assert` changes something, which a build with `NDEBUG` then leaves undone."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model import system
from copro_bot.preprocessor.macros import DROPPED_ASSERT
from copro_bot.rules.fault import Fault, Subject

_CHANGING = frozenset("= += -= *= /= %= &= |= ^= <<= >>= ++ --".split())
# Functions of the C library that are called for what they do, and that also say whether they did it.
_ACTING = frozenset(
    """accept asprintf bind chdir clock_gettime close connect dup2 fclose fflush fgets fputs fread fscanf fseek fstat
    ftruncate fwrite getline gettimeofday listen lseek memcpy memmove memset mkdir munmap pipe posix_memalign
    pthread_cond_broadcast pthread_cond_init pthread_cond_signal pthread_cond_wait pthread_create pthread_join
    pthread_mutex_destroy pthread_mutex_init pthread_mutex_lock pthread_mutex_unlock read recv rename scanf sem_init
    sem_post sem_wait send setenv setsockopt sigaction snprintf sprintf sscanf strcat strcpy strncpy unlink waitpid
    write""".split()
)


def without_asserts(subject: Subject, facts: UnitFacts) -> Cond:
    """When the unit has an `assert` that drops its argument."""
    meanings = (forms for (name, _), forms in facts.expansion.asked.items() if name == "assert" and forms)
    return any_of(where for forms in meanings for where, macro in forms if macro is DROPPED_ASSERT)


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    dropped = without_asserts(subject, facts)
    if dropped is FALSE:
        return
    for index, (text, offset, cond, origin) in enumerate(facts.tokens):
        end = facts.brackets.partner.get(index + 1) if text == "assert" and text in origin else None
        if end and (effect := _effect(facts, index + 2, end)):
            # The `((void)0)` that takes its place is compiled just where the effect is lost.
            lost = dropped & any_of(token[2] for token in facts.tokens if token[1] == offset and token[0] == "void")
            if subject.depends(lost) and not _is_for_asserts(facts, index + 2, end, cond):
                message = f"`assert` drops its argument under NDEBUG, and with it `{effect}`"
                yield subject.fault("assert-effect", "warning", None, offset, facts.within(index), message, lost)


def _effect(facts: UnitFacts, start: int, end: int) -> str:
    texts = [token[0] for token in facts.tokens[start : end + 1]]
    if "{" in texts or "sizeof" in texts:
        return ""  # An initialiser, a lambda or a statement expression may well change only what it declares.
    for before, text, after in zip(["(", *texts], texts, texts[1:], strict=False):
        if text in _CHANGING and before != "operator":
            return text
        if text in _ACTING and after == "(" and before not in (".", "->", "::") and system.is_name(text):
            return text
    return ""


def _is_for_asserts(facts: UnitFacts, start: int, end: int, kept: Cond) -> bool:
    """It changes a local that is there only along with the assertions."""
    names = (token[0] for token in facts.tokens[start:end])
    return any(each.condition.implies(kept) for name in names for each in facts.locals.get(("ordinary", name), ()))
