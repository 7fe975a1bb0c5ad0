"""A makefile's variables, for every configuration at once. Rules and recipes are passed over, and nothing is run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import reduce

from copro_bot.builds.files import BuildFiles, ancestors
from copro_bot.builds.words import ANY, Words, joined, merged
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, cells, opaque

_CONDITIONAL = re.compile(r"(else\s+)?(ifn?def|ifn?eq|if|else|endif)(?![\w-])\s*(.*)")
_ASSIGNMENT = re.compile(r"(?:(?:export|override)\s+)*((?:[^\s:=$]|\$[({](?:[^=:]|:\w*=)*[)}])+?)\s*(::=|[:+?]?=)(.*)")
_BRACKET = re.compile(r"[(){}]")
_MOST_CASES = 16


class Listings:
    """What the makefile of each folder builds. Only those above a file are read for it."""

    def __init__(self, files: BuildFiles, read: Callable[[str], Words]) -> None:
        """`read` gives a folder's targets as paths from the top, where a folder ends in a slash."""
        self._files, self._read = files, read
        self._targets: dict[str, Words] = {}
        self._patterns: dict[str, Words] = {}
        self._entered: dict[str, Cond] = {"": TRUE}

    def condition(self, target: str) -> Cond | None:
        """None if no makefile names it."""
        folders = ancestors(target.rstrip("/"))[::-1]
        found = [(folder, self._listing(folder)[target]) for folder in folders if target in self._listing(folder)]
        patterns = self._patterns[folders[-1]].items()
        found = found or [(folders[-1], at & opaque(each)) for each, at in patterns if fnmatchcase(target, each)]
        return any_of(where & self._entry(folder) for folder, where in found) if found else None

    def _entry(self, folder: str) -> Cond:
        if folder not in self._entered:
            # If nothing names the folder, something that we did not follow enters it.
            above = self._entry(ancestors(folder)[0])
            self._entered[folder] = self.condition(f"{folder}/") or above & opaque(f"{folder}/")
        return self._entered[folder]

    def _listing(self, folder: str) -> Words:
        if folder not in self._targets:
            try:
                self._targets[folder] = self._read(folder)
            except Unreadable as error:
                self._files.report(folder or ".", f"the conditions on its files are ignored: {error}")
                self._targets[folder] = {}
            self._patterns[folder] = {target: at for target, at in self._targets[folder].items() if ANY in target}
        return self._targets[folder]


class Makefile:
    def __init__(
        self, path: str, text: str, outside: Callable[[str], Words | None], included: Callable[[str], str]
    ) -> None:
        """`outside` gives a variable that the file does not set, and `included` a file's text. Raises `Unreadable`."""
        self.variables: dict[str, Words] = {}
        self.used: set[str] = set()
        self.exported: set[str] = set()
        self._path, self._outside, self._included = path, outside, included
        self._seen: set[str] = set()
        try:
            self._run(text, TRUE)
        except RecursionError as error:
            raise Unreadable(f"the variables of {path} nest too deep") from error

    def unknown(self, text: str) -> Cond:
        return opaque(f"{self._path}: {text}")

    def _run(self, text: str, here: Cond) -> None:
        arms: list[tuple[Cond, Cond]] = []  # For each open conditional: where it stands, and where no arm was taken.
        for line in _lines(text):
            if match := _CONDITIONAL.fullmatch(line):
                chained, keyword, argument = match.groups()
                if not chained and keyword.startswith("if"):
                    arms.append((here, here))
                elif not arms:
                    raise Unreadable(f"`{line[:40]}` in {self._path} has no `if`")
                outer, left = arms.pop()
                if keyword == "endif":
                    here = outer
                else:
                    here = left & (TRUE if keyword == "else" else self._test(keyword, argument))
                    arms.append((outer, left - here))
            elif match := _ASSIGNMENT.fullmatch(line):
                self._assign(match[1], match[2], match[3], here)
                if line.startswith("export"):
                    self.exported.add(match[1])
            elif line.startswith("export "):
                self.exported.update(line.split()[1:])
            elif line.startswith(("include ", "-include ")):
                for word, where in self._words(line.partition(" ")[2]).items():
                    if word not in self._seen:
                        self._seen.add(word)
                        self._run(self._included(word), here & where)
        if arms:
            raise Unreadable(f"an `if` in {self._path} has no `endif`")

    def _assign(self, target: str, symbol: str, text: str, here: Cond) -> None:
        value = self._words(text)
        for name, where in self._word(target).items():
            where &= here
            if ANY in name or symbol == "?=":
                name, where = name.replace(ANY, "y"), where & self.unknown(target)
            old = self.variables.get(name)
            if old is None:
                old = self.variables[name] = {} if where is TRUE and symbol != "+=" else dict(self._outside(name) or {})
            if symbol != "+=":
                old = self.variables[name] = merged((word, there - where) for word, there in old.items())
            for word, there in value.items():
                old[word] = old.get(word, FALSE) | (there & where)

    def _test(self, keyword: str, argument: str) -> Cond:
        right: Words = {}
        if keyword == "if":  # Automake's.
            negated, left = not argument.startswith("!"), self._variable(argument.lstrip("! "))
        elif keyword.endswith("def"):
            negated, left = keyword == "ifdef", self._reference(argument)
        else:
            sides = (
                _split(argument[1:-1], ",") if argument.startswith("(") else re.findall(r"[\"'](.*?)[\"']", argument)
            )
            if len(sides) != 2:
                return self.unknown(argument)
            negated, left, right = keyword == "ifneq", self._words(sides[0]), self._words(sides[1])
        equal = self._equal(left, right, argument.lstrip("! "))
        return ~equal if negated else equal

    def _equal(self, left: Words, right: Words, text: str) -> Cond:
        if any(ANY in word for word in (*left, *right)):
            return self.unknown(text)
        differences = ((left.get(word, FALSE), right.get(word, FALSE)) for word in (*left, *right))
        return ~any_of(one ^ other for one, other in differences)

    def _words(self, text: str) -> Words:
        if "$" not in text:
            return dict.fromkeys(text.split(), TRUE)
        return merged(pair for word in _split(text, " \t") for pair in self._word(word).items())

    def _word(self, text: str) -> Words:
        parts: list[Words] = []
        while (start := text.find("$")) >= 0:
            end = _closing(text, start + 1) if text[start + 1 : start + 2] in ("(", "{") else start + 1
            parts += [{text[:start]: TRUE}, self._reference(text[start + 2 : end]) if end > start + 1 else {ANY: TRUE}]
            text = text[end + 1 :]
        words = reduce(joined, [*parts, {text: TRUE}])
        return {word: where for word, where in words.items() if word}

    def _reference(self, text: str) -> Words:
        if call := re.fullmatch(r"([a-z-]+)\s+(.*)", text):
            return self._call(call[1], [self._words(argument) for argument in _split(call[2], ",")], text)
        name, *change = _split(text, ":")
        names = self._word(name.strip()).items()
        words = merged((word, at & where) for each, at in names for word, where in self._variable(each).items())
        if change and "=" in change[0]:
            old, new = (side if "%" in change[0] else f"%{side}" for side in change[0].split("=", 1))
            return self._call("patsubst", [self._words(old), self._words(new), words], text)
        return words

    def _variable(self, name: str) -> Words:
        self.used.add(name)
        value = self.variables[name] if name in self.variables else self._outside(name)
        return {ANY: TRUE} if value is None else value

    def _call(self, function: str, arguments: list[Words], text: str) -> Words:
        first = arguments[0]
        if function in ("strip", "sort"):
            return first
        if function == "if" and len(arguments) in (2, 3):
            empty = self._equal(first, {}, text)
            arms = zip((~empty, empty), arguments[1:], strict=False)
            return merged((word, where & arm) for arm, words in arms for word, where in words.items())
        if (applied := _applied(function, arguments[:-1], arguments[-1])) is not None:
            return applied
        # Any word of the arguments may come out, or anything else.
        maybe = self.unknown(text)
        return merged([(ANY, TRUE), *((word, at & maybe) for words in arguments for word, at in words.items())])


def _applied(function: str, fixed: list[Words], last: Words) -> Words | None:
    """A function of each word of `last`, for every value that the other arguments take. None if it is not known."""
    cases = cells(TRUE, (where for words in fixed for where in words.values()), _MOST_CASES)
    if cases is None or any(ANY in word for words in fixed for word in words):
        return None
    pairs: list[tuple[str, Cond]] = []
    for case in cases:
        values = [[word for word, where in words.items() if where & case is not FALSE] for words in fixed]
        if not (change := _word_function(function, values)):
            return None
        pairs += [(ANY if ANY in word else change(word), where & case) for word, where in last.items()]
    return merged(pairs)


def _word_function(function: str, fixed: list[list[str]]) -> Callable[[str], str] | None:
    """What a function does to each word of its last argument."""
    texts = ["".join(words[:1]) for words in fixed]
    if function in ("filter", "filter-out") and len(fixed) == 1:
        keep = function == "filter"
        return lambda word: word if any(_stem(pattern, word) is not None for pattern in fixed[0]) is keep else ""
    if function == "addprefix" and len(fixed) == 1:
        return lambda word: texts[0] + word
    if function == "addsuffix" and len(fixed) == 1:
        return lambda word: word + texts[0]
    if function == "subst" and len(fixed) == 2 and texts[0]:
        return lambda word: word.replace(texts[0], texts[1])
    if function == "patsubst" and len(fixed) == 2:
        return lambda word: word if (stem := _stem(texts[0], word)) is None else texts[1].replace("%", stem, 1)
    return None


def _stem(pattern: str, word: str) -> str | None:
    start, wild, end = pattern.partition("%")
    if not wild:
        return "" if word == pattern else None
    fits = word.startswith(start) and word[len(start) :].endswith(end)
    return word[len(start) : len(word) - len(end)] if fits else None


def _lines(text: str) -> Iterator[str]:
    text = re.sub(r"^define\s.*?^endef\b", "", text.replace("\\\n", " "), flags=re.MULTILINE | re.DOTALL)
    in_rule = False
    for line in text.split("\n"):
        if not (in_rule and line.startswith("\t")) and (line := line.partition("#")[0].strip()):
            if not _CONDITIONAL.fullmatch(line):
                in_rule = ":" in line and not _ASSIGNMENT.fullmatch(line)
            yield line


def _closing(text: str, start: int) -> int:
    depth = 0
    for match in _BRACKET.finditer(text, start):
        depth += 1 if match[0] in "({" else -1
        if not depth:
            return match.start()
    return len(text)


def _split(text: str, separators: str) -> list[str]:
    """Separators inside brackets do not count."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(f"[(){{}}{separators}]", text):
        if match[0] not in separators:
            depth += 1 if match[0] in "({" else -1
        elif depth <= 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]
