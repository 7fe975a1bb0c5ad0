"""The commands in one line of a recipe. Of the shell we follow quotes, variables, `for`, `if` and `cd`."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from copro_bot.builds.read.make.text import Text, plain, within, words
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.records import unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, any_of

AUTOMATIC = "\x03"  # Before the name of an automatic variable, whose value is filled in later.
OF_THE_TARGET = f"{AUTOMATIC}!"  # What a function makes of one. Mostly that only names a file of dependencies.
JOINED = "\x01"  # Starts a word that is the rest of the one before it, after a quoted space.
_OPERATOR = "\x02"  # Starts a word that ends a command.
_SPECIAL = re.compile(r"""\\.|`[^`"']*`|["'`]|\$\([^()]*\)|&&|\|\||[;|()\n]|\s+""", re.DOTALL)
_NEEDS_CARE = re.compile(r"""[\\"'`;|&()\n]""")
_OPEN_BODY = re.compile(r"(?<!\S)-D\w+=\S*(?: \x01\S*)*$")
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_ASSIGNMENT = re.compile(r"(\w+)=(.*)", re.DOTALL)
_TESTS = ("if", "case", "for", "while", "until")
_KEYWORDS = ("do", "then", "else", "{", "}", "!", "exec")


class Simple(NamedTuple):
    """One command with its arguments."""

    words: Text
    folder: str  # From where make runs.
    where: Cond


def commands(line: Text) -> list[Simple]:
    groups: list[tuple[Text, str]] = []
    current: Text = []
    for word, where in [*words(_lexed(line)), (f"{_OPERATOR};", TRUE)]:
        if word[0] == _OPERATOR:
            groups.append((current, word[1:]))
            current = []
        elif word := word if current else word.lstrip("@+-"):
            current.append((word, where))
    found = list(_followed(iter(groups), {}, "", TRUE))
    # Only a line that tests nothing is sure to reach its `exit`.
    is_plain = all(operator == ";" and not (pairs and pairs[0][0] in _TESTS) for pairs, operator in groups)
    return [each for each in found if is_plain or each.words[0][0] not in ("exit", "false")]


def arguments(line: Text) -> Text:
    """The words that one command gets."""
    return whole_words([pair for pair in words(_lexed(line)) if pair[0][0] != _OPERATOR])


def whole_words(pairs: Text) -> Text:
    """With each quoted string as one word, which is not known if its parts vary."""
    result: Text = []
    for word, where in pairs:
        if word[0] != JOINED or not result:
            result.append((word, where))
        elif not result[-1][0].endswith(UNKNOWN):
            last, at = result[-1]
            result[-1] = (f"{last} {word[1:]}" if at.implies(where) else last + UNKNOWN, at)
    return result


def assignments(pairs: Text) -> dict[str, Text]:
    """The values that words such as `CFLAGS="-a -b"` give."""
    found: dict[str, Text] = {}
    value: Text = []
    for word, where in pairs:
        if match := _ASSIGNMENT.fullmatch(word):
            value = found.setdefault(match[1], [])
            value.append((match[2], where))
        elif word[0] == JOINED:
            value.append((f" {word[1:]}", where))
        else:
            value = []
    return found


def _lexed(line: Text) -> Text:
    """Without quotes, and with spaces around each operator."""
    quote = ""

    def replaced(match: re.Match[str]) -> str:
        nonlocal quote
        token = match[0]
        if token in "\"'`" and quote in ("", token):
            quote = "" if quote else token
            return UNKNOWN if quote == "`" else ""
        if token.isspace() and quote:
            return f" {JOINED}"
        if token[0] == "\\" and (not quote or (quote == '"' and token[1] in '"\\$`')):
            return f" {JOINED}" if token[1] == " " else token[1]
        if quote == "'" and token[0] == "\\" and token[1] == "'":
            quote = ""
            return "\\"
        if token.startswith(("$(", "`")) and quote != "'":
            return UNKNOWN
        return token if quote or (token.isspace() and "\n" not in token) else f" {_OPERATOR}{token.strip() or ';'} "

    result: Text = []
    in_body = False  # Within the quoted body of a macro. If that varies, nobody needs its many forms.
    for piece, where in line:
        if in_body:
            if not (end := re.search(r'(?<!\\)"' if quote == '"' else quote, piece)):
                continue
            piece = piece[end.start() :]
        piece = _SPECIAL.sub(replaced, piece) if quote or _NEEDS_CARE.search(piece) else piece
        in_body = bool(quote and _OPEN_BODY.search(piece))
        piece += UNKNOWN * in_body
        if piece:
            result.append((piece, where))
    return result


def _followed(groups: Iterator[tuple[Text, str]], known: dict[str, Text], folder: str, where: Cond) -> Iterator[Simple]:
    folders: list[str] = []
    tests: list[Cond] = []
    for pairs, operator in groups:
        while pairs and pairs[0][0] in _KEYWORDS:
            if pairs[0][0] == "else" and tests:
                tests[-1] = ~tests[-1]
            pairs = pairs[1:]
        pairs = _substituted(pairs, known) if known else pairs
        head, inside = pairs[0][0] if pairs else "", all_of(tests)
        if head == "for" and len(pairs) > 2:
            body = list(_loop_body(groups))
            for item, at in pairs[3:]:
                yield from _followed(iter(body), {**known, pairs[1][0]: plain(item)}, folder, where & inside & at)
        elif head == "fi":
            del tests[-1:]
        elif head in ("if", "elif"):
            earlier = tests.pop() if head == "elif" and tests else FALSE
            tests.append(_chain(pairs[1:], operator, groups, known) - earlier)
        elif head == "cd" and len(pairs) > 1:
            folder = posixpath.join(folder, pairs[1][0] if len(pairs) == 2 else UNKNOWN)
        elif pairs and all(_ASSIGNMENT.match(word) or word[0] == JOINED for word, _ in pairs):
            values = {name: within(words(text), inside) for name, text in assignments(pairs).items()}
            known = known | {name: within(known.get(name, []), ~inside) + text for name, text in values.items()}
        elif pairs:
            yield Simple(pairs, folder, where & inside)
        if operator == "(":
            folders.append(folder)
        elif operator == ")" and folders:
            folder = folders.pop()


def _chain(first: Text, operator: str, groups: Iterator[tuple[Text, str]], known: dict[str, Text]) -> Cond:
    """The commands between `if` and `then`, which `&&` and `||` join from the left."""
    result = _test(whole_words(first), is_alone=operator in (";", "&&", "||"))
    while operator in ("&&", "||") and (group := next(groups, None)):
        test = _test(whole_words(_substituted(group[0], known)), is_alone=group[1] in (";", "&&", "||"))
        result, operator = result & test if operator == "&&" else result | test, group[1]
    return result


def _test(pairs: Text, is_alone: bool) -> Cond:
    parts = [word for word, _ in pairs if word != "]"]
    text = " ".join(parts)
    if (
        is_alone
        and len(parts) == 3
        and parts[1] in ("-n", "-z")
        and parts[2][0].isalnum()
        and pairs[2][1] is pairs[0][1]
    ):
        return TRUE if parts[1] == "-n" else FALSE  # Whatever follows its first letter.
    if is_alone and parts[:1] in (["test"], ["["]) and not {UNKNOWN, "$", AUTOMATIC}.intersection(text):
        if parts[1:2] in (["-n"], ["-z"]):
            filled = any_of(at for word, at in pairs[2:] if word != "]")
            return filled if parts[1] == "-n" else ~filled
        if parts[1:2] == ["-d"]:  # If it is not, then neither is a makefile within it.
            return TRUE
        if len(signs := [place for place, word in enumerate(parts) if word in ("=", "!=")]) == 1:
            same = _are_equal(pairs[1 : signs[0]], pairs[signs[0] + 1 : len(parts)], pairs[0][1])
            if same is not None:
                return same if parts[signs[0]] == "=" else ~same
    return unknown(text.replace(UNKNOWN, "..."), True)


def _are_equal(left: Text, right: Text, where: Cond) -> Cond | None:
    """None unless each side is at most one word in any configuration."""
    if any(one & other is not FALSE for side in (left, right) for (_, one), (_, other) in combinations(side, 2)):
        return None
    same = any_of(one & other for (first, one), (second, other) in product(left, right) if first == second)
    same |= ~any_of(at for _, at in (*left, *right))
    return TRUE if where.implies(same) else FALSE if where & same is FALSE else same


def _loop_body(groups: Iterator[tuple[Text, str]]) -> Iterator[tuple[Text, str]]:
    depth = 1
    for pairs, operator in groups:
        head = next((word for word, _ in pairs if word not in _KEYWORDS), "")
        if not (depth := depth + (head in ("for", "while")) - (head == "done")):
            return
        yield pairs, operator


def _substituted(pairs: Text, known: dict[str, Text]) -> Text:
    result: Text = []
    for word, where in pairs:
        match = next((each for each in _VARIABLE.finditer(word) if (each[1] or each[2]) in known), None)
        if match:
            values = within(known[match[1] or match[2]], where)
            result += [(word.replace(match[0], value), at) for value, at in values if at is not FALSE]
        else:
            result.append((word, where))
    return result
