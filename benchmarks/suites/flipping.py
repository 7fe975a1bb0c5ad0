"""The bot beside a careful maintainer, who compiles the changed files once for each switch flipped."""

from __future__ import annotations

import os
import shlex
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from copro_bot.builds.records import argument_name
from copro_bot.preprocessor.source import Source
from copro_bot.results import DEFAULT_BUILD
from copro_bot.run import Run
from copro_bot.runtime.interpreter import prepare_interpreter
from copro_bot.runtime.programs import Unknown, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.git import Repository
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.inputs import BuildSetup, Inputs, Revision
from copro_bot.trial.trial import open_trial
from copro_bot.trial.units import FilesToCompile
from copro_bot.trial.workspace import Workspace
from suites.bench import Bench, Failed, Json
from suites.labels import alarms, points_at

DEFAULT = BuildSetup(DEFAULT_BUILD, {}, {})


class Maintainer:
    """Has the bot's flags and generated headers, and spots the fault among all that the compiler says."""

    def __init__(self, clone: Path, case: Json, toolbox: Toolbox) -> None:
        repository, self._case, self._toolbox = Repository(clone), case, toolbox
        change = repository.change(repository.parent(case["introduced"]), case["introduced"])
        self._head = Revision(change.head, toolbox, Settings(), None)
        units = FilesToCompile(change, self._head.catalogue, Settings())
        self._files = units.sources or units.under((), lambda path: True)
        self.compiles = [
            (path, each) for each in self._flips() for path in self._files if self._head.builds(path, each)
        ]
        self.has_compiled = False

    def finds(self) -> bool:
        """Counting the compiles needs none, so this stops at the first that shows the fault."""
        tried: list[Inputs] = []
        for path, choice in sorted(self.compiles, key=lambda pair: not self._is_promising(pair[1])):
            if (inputs := self._head.inputs(path, choice)) not in tried:
                tried.append(inputs)
                if any(map(self._is_the_fault, self._diagnostics(inputs))):
                    self.has_compiled = True
                    return True
                if len(tried) >= 2 * len(self._files) and not self.has_compiled and not self._is_promising(choice):
                    break
        return False

    def _flips(self) -> Iterator[BuildSetup]:
        """Each of the build's switches, and each macro that the files test and that is passed by hand."""
        model = self._head.recipes.model
        yield DEFAULT
        for switch in model.build.switches if model.build else ():
            labelled = (BuildSetup(DEFAULT_BUILD, {}, {argument_name(each): True}) for each in switch.arguments)
            yield from sorted(labelled, key=lambda each: not self._is_promising(each))[:1]
        tested = {name for path in self._files for name in Source(self._head.catalogue.text(path)).tested}
        for name in model.by_hand(dict.fromkeys(sorted(tested), True)):
            yield BuildSetup(DEFAULT_BUILD, {name: not model.space().default(name)}, {})

    def _is_promising(self, choice: BuildSetup) -> bool:
        """It is the default, or changes a labelled option."""
        space = self._head.recipes.model.space()
        whole = space.complete({**choice.options, **choice.switches}, self._case["config"])
        return choice == DEFAULT or not space.changes(whole).keys().isdisjoint(self._case["config"])

    def _diagnostics(self, inputs: Inputs) -> list[Diagnostic]:
        try:
            with open_trial(self._toolbox, inputs, Settings()) as trial:
                compiled = trial.compile("build")
        except Unknown:
            return []
        self.has_compiled |= compiled.ok
        return [] if any(each.is_refusal for each in compiled.diagnostics) else compiled.diagnostics

    def _is_the_fault(self, diagnostic: Diagnostic) -> bool:
        return points_at(diagnostic._asdict() | {"entity": None}, self._case)


def count_compiles(scratch: Path) -> Path:
    """From now on, each compile by the bot adds a line to the file that this gives."""
    log = scratch / "compiles.log"
    for variable, name in (("CC", "gcc"), ("CXX", "g++")):
        wrapper = scratch / f"counting-{name}"
        count = f'case " $* " in *" -o "*) echo >>{shlex.quote(str(log))};; esac'
        wrapper.write_text(f'#!/bin/sh\n{count}\nexec {shlex.quote(shutil.which(name) or name)} "$@"\n')
        wrapper.chmod(0o755)
        os.environ[variable] = str(wrapper)
    return log


def flipping(bench: Bench) -> Json:
    prepare_interpreter()
    count: Counter[str] = Counter(cases=0, found=0, compiles=0, flipping_found=0, flipping_compiles=0)
    log, confirming = count_compiles(bench.scratch), replace(bench, flags=(*bench.flags, "--confirm"))
    for case in (case for case in bench.load("field.jsonl") if case["kind"] != "behaviour"):
        clone, label = bench.clone(case["repo"]), f"{case['repo']} {case['introduced'][:10]}"
        with open_programs(Run()) as programs:
            maintainer = Maintainer(clone, case, Toolbox(Workspace(None, (), Settings()), programs))
            theirs = {"flipping_found": maintainer.finds(), "flipping_compiles": len(maintainer.compiles)}
        if not maintainer.has_compiled:
            print(label, "does not compile here")
            continue
        log.write_text("")
        try:
            findings = alarms(confirming.check(clone, case["introduced"])["findings"])
        except Failed as error:
            findings = []
            print("failed", label, error)
        ours = {"found": any(points_at(each, case) for each in findings), "compiles": len(log.read_text())}
        count.update(ours | theirs, cases=1)
        print(label, ours | theirs)
    return dict(count)
