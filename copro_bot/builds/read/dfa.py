"""Option files (`*.dfa`) with lines such as `option A requires B, C enables D`.

An option can be on only if all that it `requires` and one of its `if`s are. It is then forced on by any option that
`enables` it. The file does not say how its macros are spelled, so that is learned from the prebuilt header.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from copro_bot.builds.files import BuildFiles
from copro_bot.model.rule import Formula, Rule, both, break_loops, either, negation

_STATES = {"on": True, "enabled": True, "off": False, "disabled": False}
_RELATIONS = ("requires", "if", "enables", "sets")


class OptionFiles:
    def __init__(self, files: BuildFiles, macros: Collection[str]) -> None:
        self.rules: dict[str, Rule] = {}
        self.origins: dict[str, str] = {}
        self.constraints: list[Formula] = []
        paths = files.named(r".+\.dfa")
        files.prefetch(paths)
        for path in paths:
            text = files.text(path)
            # The others are users' choices, to be laid over the one that names a header.
            if re.search(r"^file\s+\S+\.h\s", text, re.MULTILINE):
                options = _Options(text)
                if affixes := _affixes(options.names, macros):
                    self._add(path, options, *affixes)
                elif options.names:
                    files.report(path, "its options are ignored: no prebuilt header shows how their macros are spelled")
        for name in break_loops(self.rules):
            files.report(self.origins[name], f"the dependencies of {name} are ignored: they lead back to it")

    def _add(self, path: str, options: _Options, prefix: str, suffix: str) -> None:
        for name in options.names:
            related = {key: [prefix + each + suffix for each in options.related[name, key]] for key in _RELATIONS}
            gate = both(*related["requires"], either(*related["if"]) if related["if"] else True)
            usual, enabled = options.states.get(name, False), either(*related["enables"])
            if name.startswith(("ok_", "fail_")):  # Checks, which must be on and off in turn.
                on = both(gate, either(enabled, usual and not related["enables"]))
                self.constraints.append(on if name.startswith("ok_") else negation(on))
            else:
                internal = bool(related["enables"]) and not usual
                self.rules[prefix + name + suffix] = Rule(both(gate, enabled), both(gate, not internal), usual)
                self.origins[prefix + name + suffix] = path


class _Options:
    def __init__(self, text: str) -> None:
        self.states: dict[str, bool] = {}
        # "enables" is kept the other way round: under the option that is enabled.
        self.related: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, *words in _statements(text):
            self.states.setdefault(name, True)
            key = ""
            for word in words:
                if word in _STATES:
                    self.states[name], key = _STATES[word], ""
                elif word in _RELATIONS:
                    key = word
                elif key == "enables":
                    self.related[word, key].append(name)
                else:
                    self.related[name, key].append(word)
        self.names = sorted({*self.states, *(name for name, _ in self.related)})


def _statements(text: str) -> Iterator[list[str]]:
    lines = re.sub(r",[ \t]*\n", " ", re.sub(r"(?m)^[ \t]*(#|@|com\b).*", "", text)).replace(",", " ")
    for keyword, *words in filter(None, map(str.split, lines.split("\n"))):
        if keyword == "option" and words:
            yield words
        elif keyword == "chunk" and words:  # Short for an option to read it and one to write it.
            for side in ("READ_", "WRITE_"):
                statement, key = [side + words[0], "enables", words[0], "requires", f"{side}ANCILLARY_CHUNKS"], ""
                for word in words[1:]:
                    key = word if word in _RELATIONS or word in _STATES else key
                    statement.append(side + word if key == "requires" != word else word)
                yield statement


def _affixes(names: Collection[str], macros: Collection[str]) -> tuple[str, str] | None:
    known = set(names)
    counts: Counter[tuple[str, str]] = Counter()
    for macro in macros:
        starts = [0, *(at + 1 for at, letter in enumerate(macro) if letter == "_")]
        ends = [*(start - 1 for start in starts[1:]), len(macro)]
        counts.update((macro[:start], macro[end:]) for start in starts for end in ends if macro[start:end] in known)
    return next((affixes for affixes, count in counts.most_common(1) if 2 * count >= len(known)), None)
