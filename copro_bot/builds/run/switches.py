"""Which real switch may decide a macro or a file. These are only leads: each is flipped to see."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from copro_bot.builds.command import switch_name

_PLAIN_WORDS = frozenset("use with have has enable enabled config support feature build lib".split())
_NEGATIONS = frozenset("no not disable disabled without omit off false 0 n none".split())
_LINES_ABOVE, _LINES_BELOW = 30, 3
_IMPLIED = {"NDEBUG": ("CMAKE_BUILD_TYPE", "b_ndebug"), "PIC": ("shared",)}  # The tools' own.


def for_macro(
    macro: str, on: bool, switches: Sequence[str], texts: Iterable[str], effects: Mapping[str, Mapping[str, bool]]
) -> list[str]:
    """The likeliest first. `texts` are the build files, and `effects` what was seen of each switch before."""
    seen = [each for each in switches if effects.get(each, {}).get(macro) == on]
    unseen = [each for each in switches if each not in effects]
    words, wants_feature = _words(macro), on == _is_positive(macro)
    named = [each for each in unseen if (own := _words(switch_name(each))) and own <= words]
    named.sort(key=lambda each: len(words - _words(switch_name(each))))
    alike = [each for each in named if _is_positive(each) == wants_feature]
    implied = [each for each in unseen if switch_name(each) in _IMPLIED.get(macro, ())]
    # A header that is made from another may give each of its macros a prefix.
    endings = [macro, *(macro[match.end() :] for match in re.finditer("_+", macro) if "_" in macro[match.end() :])]
    nearby = near(endings[:2], unseen, texts)
    nearby[:2] = sorted(nearby[:2], key=lambda each: _is_positive(each) != wants_feature)
    seen.sort(key=lambda each: len(effects[each]))
    exact = [each for each in alike if _words(switch_name(each)) == words]
    return list(dict.fromkeys([*seen, *exact, *implied, *nearby[:2], *alike, *nearby[2:]]))


def near(words: Collection[str], switches: Sequence[str], texts: Iterable[str]) -> list[str]:
    """Those that a build file names shortly before one of the words, the nearest first."""
    pattern = re.compile(rf"(?:-D|(?<![\w.-]))(?:{'|'.join(map(re.escape, words))})(?![\w-])")
    distances: dict[str, int] = {}
    for text in texts:
        if places := [text.count("\n", 0, match.start()) for match in pattern.finditer(text)]:
            for switch, distance in around(places, switches, text).items():
                distances[switch] = min(distance, distances.get(switch, distance))
    return sorted(distances, key=distances.__getitem__)


def around(places: Iterable[int], switches: Sequence[str], text: str) -> dict[str, int]:
    """Those that are named near these lines, counted from 0, each with how near."""
    by_name: dict[str, list[str]] = {}
    for switch in switches:
        by_name.setdefault(_plain(switch_name(switch)), []).append(switch)
    lines, found = text.split("\n"), dict[str, int]()
    for place in places:
        for number in range(max(place - _LINES_ABOVE, 0), min(place + _LINES_BELOW + 1, len(lines))):
            distance = place - number if number <= place else 5 * (number - place)
            for word in re.findall(r"\w[\w-]*", lines[number]) if not lines[number].lstrip().startswith("#") else ():
                for switch in by_name.get(_plain(word), ()):
                    found[switch] = min(distance, found.get(switch, distance))
    return found


def turning_off(message: str, switches: Sequence[str]) -> list[str]:
    """Those that may drop the feature that a failing configure step complains of."""
    said, everything = _words(re.sub(r"\S*/\S*", "", message)), _words(re.sub(r"(?<!\S)/\S*", "", message))
    named = {each: own for each in switches if not _is_positive(each) and (own := _words(switch_name(each)))}
    # The folder of the failing build file is often named after its feature.
    found = (each for each, own in named.items() if own <= everything)
    return sorted(found, key=lambda each: (each not in message, not named[each] <= said))


def _plain(name: str) -> str:
    return re.sub(r"^(enable|disable|with|without)_", "", name.lower().replace("-", "_"))


def _words(name: str) -> set[str]:
    return (
        {each.removeprefix("lib") for each in re.findall(r"[a-z\d]+", name.lower())} - _PLAIN_WORDS - _NEGATIONS - {""}
    )


def _is_positive(spelling: str) -> bool:
    """`NO_TLS=0` is, and `--disable-tls` is not."""
    name, sign, value = spelling.lower().removeprefix("-d").partition("=")
    negations = sum(each in _NEGATIONS for each in re.findall(r"[a-z\d]+", name))
    return (negations + (bool(sign) and value in ("", *_NEGATIONS))) % 2 == 0
