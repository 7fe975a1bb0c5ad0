"""Make's functions on text, which need nothing but their arguments."""

from __future__ import annotations

import posixpath
from collections.abc import Callable
from functools import lru_cache

from copro_bot.builds.read.make.text import Text, cases, first_word, listed, plain, stem, words
from copro_bot.builds.read.runaway import replace
from copro_bot.builds.read.text import UNKNOWN, combined
from copro_bot.builds.words import merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_MOST_CALLS = 256


def _patsubst(old: str, new: str, word: str) -> str:
    found = stem(old.strip(), word)
    return word if found is None else new.replace("%", found, 1) if "%" in old else new


def _changed(old: str, new: str, word: str) -> str:
    return _patsubst(old, new, word) if "%" in old else _patsubst(f"%{old}", f"%{new}", word)


def _wordlist(first: str, last: str, text: str) -> str:
    if not (first.strip().isdecimal() and last.strip().isdecimal()):
        return UNKNOWN
    return " ".join(text.split()[max(int(first) - 1, 0) : int(last)])


# Each is applied to every word of its last argument. `:` is `$(name:old=new)`.
_OF_A_WORD: dict[str, Callable[..., str]] = {
    ":": _changed,
    "patsubst": _patsubst,
    "subst": lambda old, new, word: replace(word, old, new),
    "addprefix": lambda prefix, word: prefix + word,
    "addsuffix": lambda suffix, word: word + suffix,
    "strip": lambda word: word,
    "dir": lambda word: word if word.endswith(UNKNOWN) else word[: word.rfind("/") + 1] or "./",
    "notdir": posixpath.basename,
    "suffix": lambda word: UNKNOWN if word.endswith(UNKNOWN) else posixpath.splitext(word)[1],
    "basename": lambda word: posixpath.splitext(word)[0],
}
_OF_STRINGS: dict[str, Callable[..., str]] = {
    "subst": lambda old, new, text: replace(text, old, new) if old else text + new,
    "findstring": lambda part, text: part if part in text else "",
    "word": lambda number, text: _wordlist(number, number, text),
    "wordlist": _wordlist,
    "words": lambda text: str(len(text.split())),
}


def applied(function: str, arguments: list[Text], here: Cond, doubt: Callable[[], Cond]) -> Text:
    """`doubt` gives a condition that may go either way."""
    *fixed, last = arguments
    if function in ("filter", "filter-out") and fixed:
        return _filtered(words(fixed[0]), words(last), function == "filter", doubt)
    if function == "sort":
        return listed(sorted(merged(words(last)).items()))
    if function in ("firstword", "lastword"):
        return first_word(words(last)[:: 1 if function == "firstword" else -1])
    return list(_pure(function, tuple(map(tuple, arguments)), here))


@lru_cache(maxsize=2048)  # Makefiles share their included files, and loops repeat themselves.
def _pure(function: str, arguments: tuple[tuple[tuple[str, Cond], ...], ...], here: Cond) -> Text:
    *fixed, last = map(list, arguments)
    result: Text = []
    found = combined((cases(each, here).items() for each in fixed), here, _MOST_CALLS)
    for strings, where in found or [([UNKNOWN] * len(fixed), here)]:
        try:
            result += _result(function, strings, last, where if where is not here else TRUE)
        except TypeError:  # Too few arguments, at which make would stop.
            return plain(UNKNOWN)
    return result


def _result(function: str, fixed: list[str], last: Text, where: Cond) -> Text:
    is_one_word = bool(fixed) and fixed[0].split() == [fixed[0]]
    if function in _OF_A_WORD and (function != "subst" or is_one_word):
        change = _OF_A_WORD[function]
        return listed((change(*fixed, word), at & where) for word, at in words(last))
    if function == "findstring" and is_one_word and len(last) > 1 and UNKNOWN not in fixed[0]:
        pairs = words(last)
        found = any_of(at for word, at in pairs if fixed[0] in word)
        maybe = any_of(at for word, at in pairs if UNKNOWN in word) - found
        return [(word, at & where) for word, at in ((fixed[0], found), (UNKNOWN, maybe)) if at & where is not FALSE]
    whole = _OF_STRINGS.get(function)
    results = (
        (whole(*fixed, text) if whole and UNKNOWN not in "".join((*fixed, text)) else UNKNOWN, at)
        for text, at in cases(last, where).items()
    )
    return [(text, at) for text, at in results if text]


def _filtered(patterns: Text, pairs: Text, keep: bool, doubt: Callable[[], Cond]) -> Text:
    exact = merged(pair for pair in patterns if "%" not in pair[0])
    wild = [pair for pair in patterns if "%" in pair[0]]
    vague = any_of(at for pattern, at in patterns if UNKNOWN in pattern)
    vague = vague if vague is FALSE else vague & doubt()

    def stays(word: str) -> Cond:
        fits = exact.get(word, FALSE) | vague | any_of(at for each, at in wild if stem(each, word) is not None)
        return TRUE if word.endswith(UNKNOWN) else fits if keep else ~fits

    return listed((word, where & stays(word)) for word, where in pairs)
