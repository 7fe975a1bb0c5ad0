"""Follows goals through rules and into other makes, and notes each file that is compiled or linked on the way."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Hashable

from copro_bot import languages
from copro_bot.builds.files import inside
from copro_bot.builds.read.make.makefile import Makefile
from copro_bot.builds.read.make.products import Link, Products, kind_of
from copro_bot.builds.read.make.recipes import Step
from copro_bot.builds.read.make.targets import Context, Targets, filled_in
from copro_bot.builds.read.make.text import Text, plain, within
from copro_bot.builds.read.make.variables import Outside, Variable
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.records import Flags, Refusal
from copro_bot.builds.words import ANY, Words
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

NAMES = ("GNUmakefile", "makefile", "Makefile")
_TEST_GOALS = ("all", "check", "test", "tests", "examples")
_WORKED_OUT = re.compile(rf"{UNKNOWN}|\$\{{?\w+\}}?")
_MOST_MAKES = 400
_MOST_READINGS = 3
Inherited = dict[str, Variable]


class Walk:
    def __init__(
        self,
        new_makefile: Callable[[str, Outside], Makefile],
        must_read_again: Callable[[Makefile], bool] = lambda makefile: False,
        is_survey: bool = False,
    ) -> None:
        """`new_makefile` takes the folder where make runs, and the variables that come from the make above.

        A survey starts no other make.
        """
        self.is_cut_short = False
        self._must_read_again, self._is_survey = must_read_again, is_survey
        self.products = Products()
        self.refusals: list[Refusal] = []
        self.whole = True
        self.compilers: Words = {}
        self.top: Targets | None = None
        self._new_makefile = new_makefile
        self._makes: dict[Hashable, Targets | None] = {}
        self._inherited: dict[Targets, Inherited] = {}
        self._done: dict[tuple[Targets, str], Cond] = {}
        self._goal = ""

    def default(self, folder: str, name: str = "", where: Cond = TRUE) -> None:
        """What a plain `make` does. Raises `Unreadable`."""
        self.top = self._opened(folder, name, {})
        if self.top:
            self._enter(self.top, [], where)

    def other_goals(self) -> None:
        """The tests, and the programs that are built only when asked for by name."""
        top = self.top
        self._is_survey = False
        if not top:
            return
        linked = [name for name, rules in top.explicit.items() if any(_links(rule.recipe) for rule, _ in rules)]
        for goal in dict.fromkeys([*(goal for goal in _TEST_GOALS if goal in top.explicit), *linked]):
            if not goal.endswith((".o", ".lo")) and UNKNOWN not in goal:
                self._goal = goal
                self._build(top, goal, TRUE, ())

    def _opened(self, folder: str, name: str, inherited: Inherited) -> Targets | None:
        key = (folder, name, tuple(inherited.items()))
        if key not in self._makes:
            if len(self._makes) > _MOST_MAKES:
                raise Unreadable("it starts too many other makes")
            self._makes[key] = None
            makefile = self._new_makefile(folder, inherited.get)
            paths = (makefile.path(each) for each in ([name] if name else NAMES))
            if path := next((path for path in paths if path and makefile.source(path) is not None), None):
                makefile.read(path)
                for _ in range(_MOST_READINGS):
                    if not self._must_read_again(makefile):
                        break
                    makefile = self._new_makefile(folder, inherited.get)
                    makefile.read(path)
                targets = self._makes[key] = Targets(makefile)
                self._inherited[targets] = inherited
        return self._makes[key]

    def _enter(self, targets: Targets, goals: Text, where: Cond) -> None:
        self._refuse(targets.makefile.refusals, where)
        self.whole &= targets.makefile.unread & where is FALSE
        # A goal that the shell works out mostly passes on the one that make was given, as in `local-$goal`.
        guessed = [(_WORKED_OUT.sub("all", goal), goal, at) for goal, at in goals]
        known = [(guess, at) for guess, goal, at in guessed if guess == goal or guess in targets.explicit]
        for goal, at in known + within(targets.makefile.default_goals(), ~any_of(at for _, at in known)):
            self._build(targets, goal, where & at, ())

    def _refuse(self, refusals: list[Refusal], where: Cond) -> None:
        if not self._goal:
            self.refusals += [Refusal(at, message) for cond, message in refusals if (at := cond & where) is not FALSE]

    def _build(self, targets: Targets, target: str, where: Cond, context: Context) -> None:
        done = self._done.get((targets, target), FALSE)
        if (where := where - done) is FALSE or (target.endswith(languages.SOURCES) and targets.found(target)):
            return
        self._done[targets, target] = done | where
        context = targets.context(target, context)
        ways, before = targets.ways(target)
        for name, at in before:
            self._build(targets, name, where & at, context)
        for way in ways:
            if (there := where & way.where) is not FALSE:
                plan, values = targets.plan(target, way, context)
                fails = [
                    Refusal(it.where, f"the recipe for `{target}` fails") for it in plan.steps if it.kind == "fail"
                ]
                if (fails or plan.refusals) and not targets.is_there(target):
                    self._refuse([*plan.refusals, *fails], there)
                for step in plan.steps:
                    if step.kind != "fail" and (at := there & step.where) is not FALSE:
                        self._step(targets, step, values, at)

    def _step(self, targets: Targets, step: Step, values: dict[str, Text], where: Cond) -> None:
        for folder, at in filled_in([(step.folder or ".", where)], values):
            if step.kind == "make":
                for inner, there in filled_in(step.outputs, values) or plain("."):
                    self._start(
                        targets, step, posixpath.join(folder, inner), filled_in(step.inputs, values), at & there
                    )
            else:
                is_whole = not any(UNKNOWN in name for name, _ in values["^"]) and targets.makefile.unread is FALSE
                self._record(targets.makefile, step, folder, values, at, is_whole)

    def _record(
        self, makefile: Makefile, step: Step, folder: str, values: dict[str, Text], where: Cond, is_whole: bool
    ) -> None:
        inputs, outputs, needed = filled_in(step.inputs, values), filled_in(step.outputs, values), values["^"]

        def placed(pairs: Text) -> Text:
            return [(word if word[0] == "-" else makefile.path(word, folder) or ANY, at) for word, at in pairs]

        if step.kind == "compile":
            self.compilers |= {word: self.compilers.get(word, FALSE) | at for word, at in step.tools}
            for source, at in placed(_sources(inputs) or _sources(needed)[:1]):  # The shell may work out its name.
                usual = posixpath.splitext(posixpath.basename(source))[0] + ".o"
                for made, there in placed(outputs or plain(usual)):
                    self.products.compile(made, source, step.flags, where & at & there, self._goal)
        elif outputs or any(word.endswith((".o", *languages.SOURCES)) for word, _ in inputs):
            is_whole &= not any(UNKNOWN in word and word.endswith((".o", *languages.SOURCES)) for word, _ in inputs)
            for made, at in placed(outputs or plain("a.out")):
                is_library = step.kind == "archive" or where.implies(step.shared)
                flags = step.flags if _sources(inputs) else Flags()
                link = Link(within(placed(inputs), where & at), flags, kind_of(made, is_library), is_whole, self._goal)
                self.products.link(made, link)

    def _start(self, parent: Targets, step: Step, folder: str, goals: Text, where: Cond) -> None:
        self.is_cut_short |= self._is_survey
        if where is FALSE or self._is_survey:
            return
        path = None if "$" in folder else parent.makefile.path(folder, "")
        try:
            targets = None
            is_same = path == (parent.makefile.folder or ".") and not step.makefile and parent is self.top
            if is_same and (not step.variables or parent.makefile.usage.is_costly):
                targets = parent
            elif path:
                targets = self._opened("" if path == "." else path, step.makefile, self._passed(parent, step))
            if targets:
                self._enter(targets, goals, where)
            self.whole &= targets is not None
        except Unreadable as error:
            parent.makefile.view.cut_short(inside(path or "", step.makefile or "Makefile"), error)
            self.whole = False

    def _passed(self, parent: Targets, step: Step) -> Inherited:
        makefile = parent.makefile
        names = makefile.table.keys() - {"MAKEFILE_LIST", "CURDIR"} if ANY in makefile.exported else makefile.exported
        passed = {}
        for name in sorted(names):
            own = makefile.variable(name)
            passed[name] = Variable.of(makefile.value(name), given=own.given)._replace(defined=own.defined)
        passed |= {name: each for name, each in self._inherited[parent].items() if each.given is TRUE}
        given = {name: [pair for pair in text if pair[0]] for name, text in step.variables.items()}
        return self._inherited[parent] | passed | {name: Variable.of(text, given=TRUE) for name, text in given.items()}


def _sources(words: Text) -> Text:
    return [pair for pair in words if pair[0].endswith(languages.SOURCES)]


def _links(recipe: Text) -> bool:
    return any("-o" in line.split() and "-c" not in line.split() for line, _ in recipe)
