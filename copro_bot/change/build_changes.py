"""The code that a change to the build files reaches: it is now compiled in configurations that it never met before."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.macros import number_of, on_usual_machine
from copro_bot.builds.read.kconfig.table import PREFIX
from copro_bot.errors import Unreadable
from copro_bot.facts.unit import facts_of
from copro_bot.languages import SOURCES, may_be_build_file
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model.platforms import is_known
from copro_bot.model.rule import atom_of, leaves
from copro_bot.preprocessor import lexer
from copro_bot.program.examine import Chosen, all_units
from copro_bot.program.state import Reading, State
from copro_bot.sources.text import decode

_MOST_NEIGHBOURS = 2000
_ONLY_OPTIONS = re.compile(r"Kconfig[^/]*$|config$")  # Such a file names no source.


class Rebuilt(NamedTuple):
    options: frozenset[str] = frozenset()  # Each now goes with other options than before.
    files: frozenset[str] = frozenset()  # All their code is built in new configurations.
    linked: frozenset[str] = frozenset()  # Their definitions are built less often.

    def units(self, reading: Reading | None) -> list[Chosen]:
        return [
            (subject.file, unit)
            for subject in (reading.subjects if reading and (self.options or self.files) else ())
            for unit in all_units(subject)
            if subject.file.path in self.files or any(self.options & cond.names for _, _, cond in unit.runs)
        ]


def rebuilt(base: State, head: State, changed: Sequence[str]) -> tuple[Rebuilt, list[str]]:
    """With the files to read for it."""
    old, new = base.project.model, head.project.model
    # Where only one side's build could be read, every file would seem to be built anew.
    if old is new or (old.build and old.build.system) != (new.build and new.build.system):
        return Rebuilt(), []
    options = frozenset([*_switched(old, new), *_loosened(base, head, changed)])
    files, linked = set[str](), set[str]()
    for path in _listed(base, head, [path for path in changed if options or not _ONLY_OPTIONS.search(path)]):
        before, after = (_usual(model.file_condition(path)) for model in (old, new))
        is_wider = before is not after and new.space().possible(after - before)
        if not options.isdisjoint(after.names) or (is_wider and not _is_only_ported(head, path, before, after)):
            files.add(path)
        if old.file_flags(path).macros != new.file_flags(path).macros:
            files.add(path)
        if before is not after and new.space().possible(before - after):
            linked.update(_external_names(head, path))
    testing = [path for path in head.corpus.holding(options) if _tests(head, path, options)] if options else []
    paths = [path for path in dict.fromkeys([*sorted(files), *testing]) if not head.project.settings.excludes(path)]
    return Rebuilt(options, frozenset(files), frozenset(linked)), paths


def _external_names(state: State, path: str) -> frozenset[str]:
    """What other files may link to. Every word of a definition's first line would lead to most of the project."""
    try:
        outlines = [facts_of(it.file, unit.outline) for it in state.read(path).subjects for unit in all_units(it)]
    except Unreadable:
        return state.corpus.heads(path)
    own = (each for facts in outlines for each in (*facts.declarations, *facts.out_of_line) if not each.blocks)
    linkable = (each for each in own if each.kind == "global" or each.defined is not FALSE)
    return frozenset(each.name for each in linkable if each.static is FALSE) - {"main"}


def _on_any_platform(cond: Cond) -> Cond:
    return cond.exists(lambda atom: is_known(atom.name))


def _is_only_ported(head: State, path: str, before: Cond, after: Cond) -> bool:
    """The file is built for a further platform, and never asks which one it is on."""
    try:
        tested = head.project.source(path).tested
    except Unreadable:
        return False
    return _on_any_platform(before) is _on_any_platform(after) and not any(map(is_known, tested))


def _usual(cond: Cond) -> Cond:
    return cond.assume(on_usual_machine)


def _switched(old: FeatureModel, new: FeatureModel) -> Iterator[str]:
    """The macros that other arguments set than before, and those that such arguments also set."""
    before, after = _values(old), _values(new)
    arguments: set[str] = set()
    built = _anything_built(old)
    for name in before.keys() & after.keys():
        if before[name] != after[name] and not _follows_a_port(before[name], after[name], built):
            yield name
            was, now = ({each for cond in side[name].values() for each in cond.names} for side in (before, after))
            arguments |= was ^ now
    refused = [
        {_usual(each.condition) for each in model.build.refusals} if model.build else set() for model in (old, new)
    ]
    arguments.update(name for cond in refused[0] - refused[1] for name in cond.names)
    yield from arguments
    yield from (name for name, cases in after.items() if any(arguments & cond.names for cond in cases.values()))


def _anything_built(model: FeatureModel) -> Cond:
    programs = model.build.programs if model.build else ()
    conds = {_usual(cond) for each in programs for cond in each.sources.values()}
    return any_of(cond.exists(lambda atom: not is_known(atom.name)) for cond in conds) if conds else TRUE


def _follows_a_port(before: Mapping[int | None, Cond], after: Mapping[int | None, Cond], built: Cond) -> bool:
    """The macro differs only on platforms for which nothing was `built` before, and has no new value there."""
    return before.keys() == after.keys() and all(cond & built is after[value] & built for value, cond in before.items())


def _values(model: FeatureModel) -> dict[str, dict[int | None, Cond]]:
    """What `#if` can see of each macro, so that a new version string reaches nothing."""
    found: dict[str, dict[int | None, Cond]] = {}
    for name, bodies in model.macros.bodies.items():
        cases = found[name] = {}
        for body, at in bodies.items():
            if (usual := _usual(at)) is not FALSE:
                cases[number_of(body)] = cases.get(number_of(body), FALSE) | usual
    return found


def _loosened(base: State, head: State, changed: Sequence[str]) -> Iterator[str]:
    """The Kconfig symbols that depend on other things than before, or no longer select something."""
    old, new = base.project.model, head.project.model
    for word in {word for state in (base, head) for path in changed for word in _words(state, path)}:
        for name in filter(new.is_kconfig, (word, PREFIX + word)):
            was, now = old.menu_rule(name), new.menu_rule(name)
            if was and now and was.allowed != now.allowed:
                yield name
            if was and now:
                yield from (atom_of(leaf).name for leaf in set(leaves(was.forced)) - set(leaves(now.forced)))


def _words(state: State, path: str) -> frozenset[str]:
    with suppress(Unreadable):
        if path in state.project.tree.files and state.project.model.has_kconfig:
            return lexer.words(decode(state.project.tree.read(path)))
    return frozenset()


def _listed(base: State, head: State, changed: Sequence[str]) -> list[str]:
    """Kbuild is read one folder at a time, so there only the files below a changed build file are asked about."""
    builds = [state.project.model.build for state in (base, head)]
    paths = {path for build in builds if build for each in build.programs for path in each.sources}
    if head.project.model.has_kconfig:
        folders = tuple({f"{posixpath.dirname(path)}/".lstrip("/") for path in changed if may_be_build_file(path)})
        below = (path for path in head.project.tree.files if path.startswith(folders) and path.endswith(SOURCES))
        paths.update(sorted(below, key=lambda path: (path.count("/"), path))[:_MOST_NEIGHBOURS])
    return sorted(path for path in paths if path in base.project.tree.files and path in head.project.tree.files)


def _tests(state: State, path: str, options: frozenset[str]) -> bool:
    try:
        return not options.isdisjoint(state.project.source(path).tested)
    except Unreadable:
        return False
