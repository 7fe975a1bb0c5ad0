"""The rules of one makefile: what a target needs, and the steps that make it."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

from copro_bot.builds.read.make import shell
from copro_bot.builds.read.make.machine import BUILT_IN_RULES
from copro_bot.builds.read.make.makefile import Makefile, Rule
from copro_bot.builds.read.make.recipes import Step, step_of
from copro_bot.builds.read.make.syntax import Line
from copro_bot.builds.read.make.text import Text, first_word, listed, plain, stem, within
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.records import Refusal
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

Context = tuple[tuple[Line, Cond], ...]  # The assignments that hold for a target, and so for what it needs.
_AUTOMATIC = "@<*^+?"
_SUFFIX_RULE = re.compile(r"(\.(?:c|cc|cpp|cxx|C|o|s|S))(\.\w+)?")
_MAY_BUILD = re.compile(r"\$[({](?![@<^*?][DF]?[)}])|\$[a-zA-Z]|cc\b|\+\+|clang|\b(?:ar|ld|make|exit|false)\b")
_CHORE = re.compile(r"[\s@+-]*(?:echo|printf|rm|mkdir|cp|mv|ln|touch|install|chmod|sed|cat)\b[^;&|]*")


class Way(NamedTuple):
    """How a target is made in some configurations."""

    recipe: Text
    prerequisites: Text
    stem: str
    where: Cond


class Plan(NamedTuple):
    steps: list[Step]
    refusals: list[Refusal]


class Targets:
    def __init__(self, makefile: Makefile) -> None:
        self.makefile = makefile
        self.explicit: dict[str, list[tuple[Rule, Cond]]] = {}
        self._patterns: list[tuple[str, Rule, Cond]] = []
        self._plans: dict[Hashable, Plan | None] = {}
        self._ways: dict[str, tuple[list[Way], Text]] = {}
        self._found: dict[str, str | None] = {}
        self._specific: dict[str, list[tuple[str, Cond, Line]]] = {}
        for name, where, line in makefile.specific:
            self._specific.setdefault("%" if "%" in name else _bare(name), []).append((_bare(name), where, line))
        for rule in makefile.rules:
            # Headers are most of the prerequisites, and tell us nothing.
            rule.prerequisites = [pair for pair in rule.prerequisites if not pair[0].endswith((".h", ".hpp"))]
            for name, where in rule.targets:
                if (suffixes := _SUFFIX_RULE.fullmatch(name)) and rule.recipe:
                    as_pattern = Rule([], plain(f"%{suffixes[1]}"), recipe=rule.recipe)
                    self._patterns.append((f"%{suffixes[2] or ''}", as_pattern, where))
                elif "%" not in name:
                    self.explicit.setdefault(_bare(name), []).append((rule, where))
                elif rule.recipe:
                    self._patterns.append((_bare(name), rule, where))
        self._patterns.sort(key=lambda each: -len(each[0]))  # The shortest stem wins.
        self._patterns += [(made, Rule([], plain(of), recipe=plain(line)), TRUE) for of, made, line in BUILT_IN_RULES]
        self._phony = {name for rule, _ in self.explicit.get(".PHONY", ()) for name, _ in rule.prerequisites}
        folders = (folder for word, _ in makefile.words("VPATH") for folder in word.split(":"))
        self._search = [*makefile.search_paths, *(("%", folder) for folder in folders)]

    def found(self, name: str) -> str | None:
        """The file of the tree that a name stands for, as make would write it."""
        if name not in self._found:
            places = (posixpath.join(at, name) for pattern, at in self._search if stem(pattern, name) is not None)
            paths = ((each, self.makefile.path(each)) for each in (name, *places))
            self._found[name] = next((each for each, path in paths if path and self.makefile.view.exists(path)), None)
        return self._found[name]

    def is_there(self, target: str) -> bool:
        """Whether make may find nothing to do for it."""
        return target not in self._phony and self.found(target) is not None

    def ways(self, target: str) -> tuple[list[Way], Text]:
        """Also all that is made before it."""
        if target not in self._ways:
            self._ways[target] = self._find_ways(_bare(target))
        return self._ways[target]

    def _find_ways(self, target: str) -> tuple[list[Way], Text]:
        ways: list[Way] = []
        listed_needs: Text = []
        before: Text = []
        for rule, where in self.explicit.get(target, ()):
            part = (stem(_bare(rule.pattern), target) or "") if rule.pattern else posixpath.splitext(target)[0]
            needs = within(self._named(rule.prerequisites, part if rule.pattern else None), where)
            listed_needs += needs
            before += within(rule.order_only, where)
            if rule.recipe:
                ways.append(Way(rule.recipe, needs, part, where & any_of(at for _, at in rule.recipe)))
        left = ~any_of(way.where for way in ways)
        if left is not FALSE and target not in self._phony:
            ways += self._implicit(target, left)
        if not ways and target not in self.explicit:
            ways = [Way(rule.recipe, [], "", at) for rule, at in self.explicit.get(".DEFAULT", ())]
        ways = [way._replace(prerequisites=list(dict.fromkeys(way.prerequisites + listed_needs))) for way in ways]
        return ways, list(
            dict.fromkeys([*(pair for way in ways for pair in way.prerequisites), *listed_needs, *before])
        )

    def _implicit(self, target: str, left: Cond) -> Iterator[Way]:
        for pattern, rule, where in self._patterns:
            part = stem(pattern, target)
            if part and (there := where & left) is not FALSE:
                sources = [(name.replace("%", part, 1), at) for name, at in rule.prerequisites if "%" in name]
                there -= any_of(at for name, at in sources if not self._can_be_had(name, pattern != "%"))
                if there is not FALSE:
                    yield Way(rule.recipe, within(self._named(rule.prerequisites, part), there), part, there)
                    if (left := left - there) is FALSE:
                        return

    def _can_be_had(self, name: str, by_pattern: bool) -> bool:
        if self.found(name) or _bare(name) in self.explicit:
            return True
        fitting = ((stem(pattern, name), rule) for pattern, rule, _ in self._patterns if pattern != "%")
        return by_pattern and any(
            part and any("%" in each and self.found(each.replace("%", part, 1)) for each, _ in rule.prerequisites)
            for part, rule in fitting
        )

    def _named(self, prerequisites: Text, part: str | None) -> Text:
        names = ((name if part is None else name.replace("%", part, 1), at) for name, at in prerequisites)
        return [((self.found(name) or name) if self._search else name, at) for name, at in names]

    def context(self, target: str, outer: Context) -> Context:
        target = _bare(target)
        by_pattern = ((line, at) for name, at, line in self._specific.get("%", ()) if stem(name, target) is not None)
        return (*outer, *by_pattern, *((line, at) for _, at, line in self._specific.get(target, ())))

    def plan(self, target: str, way: Way, context: Context) -> tuple[Plan, dict[str, Text]]:
        """Also the automatic variables, for `filled_in`. Most targets share a plan, since expanding is slow."""
        values = {"@": plain(target), "<": first_word(way.prerequisites), "*": plain(way.stem)}
        values |= dict.fromkeys("^+?", way.prerequisites)
        values["o"] = [pair for pair in way.prerequisites if pair[0].endswith(".o")]
        key = (tuple(way.recipe), context)
        if key not in self._plans:
            self.makefile.nested.clear()
            plan = self._expanded(way.recipe, context, {name: plain(shell.AUTOMATIC + name) for name in _AUTOMATIC})
            self._plans[key] = plan if self.makefile.nested.isdisjoint(values) else None
        spelled = {name: listed(values[name]) for name in _AUTOMATIC} if not self._plans[key] else {}
        return self._plans[key] or self._expanded(way.recipe, context, spelled), values

    def _expanded(self, recipe: Text, context: Context, automatic: dict[str, Text]) -> Plan:
        makefile = self.makefile
        saved = makefile.table, makefile.refusals
        makefile.table, makefile.refusals = dict(makefile.table) if context else makefile.table, []
        makefile.local = automatic
        try:
            for assignment, where in context:
                makefile.assignment(assignment, where)
            steps = []
            for line, where in recipe:
                if _MAY_BUILD.search(line) and not _CHORE.fullmatch(line):
                    for command in shell.commands(makefile.expand(line, where)):
                        step = step_of(command._replace(where=command.where & where), makefile.folder)
                        steps += [step] if step and not (step.kind == "fail" and line[0] == "-") else []
                        if _differs_by_target(command, step):
                            makefile.nested.add("@")
            return Plan(steps, makefile.refusals)
        finally:
            (makefile.table, makefile.refusals), makefile.local = saved, {}


def _differs_by_target(command: shell.Simple, step: Step | None) -> bool:
    words = [command.folder, *(word for word, _ in command.words)] if step else []
    return any(shell.OF_THE_TARGET in word and not before.startswith("-M") for before, word in pairwise(["", *words]))


def filled_in(pairs: Text, values: dict[str, Text]) -> Text:
    result: Text = []
    for word, where in pairs:
        if (at := word.find(shell.AUTOMATIC)) < 0:
            result.append((word, where))
        else:
            each = values.get(word[at + 1 : at + 2], plain(UNKNOWN))
            start, end = word[:at], word[at + 2 :]
            filled = (
                [(start + name + end, there) for name, there in within(each, where)]
                if start or end
                else within(each, where)
            )
            result += filled_in(filled, values) if shell.AUTOMATIC in end else filled
    return result


def _bare(name: str) -> str:
    while name.startswith("./") and len(name) > 2:
        name = name[2:]
    return name
