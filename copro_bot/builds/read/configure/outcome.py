"""From what a script did to a `Build`: the switches that matter, and a default that the script accepts."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator

from copro_bot.builds.read.machines import is_answer, usually
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build, Flags, Refusal, Switch, argument_name, given
from copro_bot.builds.words import Words
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined
from copro_bot.model.rule import PROBE, UNKNOWN

_MOST_CORRECTIONS = 12


def settle(build: Build, view: View, also: Iterable[Cond] = ()) -> None:
    """`also` holds the conditions that decide files which the build's programs do not list."""
    changes = _corrections(build.refusals)
    _replace(build, changes)
    _require_an_argument(build)
    drop_idle_arguments(build, also)
    refusals: dict[Cond, Refusal] = {}
    for condition, message in build.refusals:
        # A test that we could not follow is no reason to rule a configuration out.
        condition = ~(~condition).exists(lambda atom: atom.name.startswith(UNKNOWN))
        if condition.evaluate(usually):
            view.report(build.origin, f"this error seems to stop the default build, and is ignored: {message}")
        elif condition is not FALSE:
            refusals.setdefault(condition, Refusal(condition, message))
    build.refusals = list(refusals.values())


def _corrections(refusals: list[Refusal]) -> dict[str, Cond]:
    """The project builds on the usual machine, so an answer that stops it there was guessed wrongly."""
    wrong: set[Atom] = set()

    def stops(also: Atom | None = None) -> list[Cond]:
        return [cond for cond, _ in refusals if cond.evaluate(lambda a: usually(a) or a in wrong or a == also)]

    for cond in stops()[:_MOST_CORRECTIONS]:
        count = len(stops())
        suspects = sorted(filter(is_answer, cond.atoms), key=lambda atom: (not atom.name.startswith(UNKNOWN), atom))
        wrong.update(next(([atom] for atom in suspects if len(stops(atom)) < count), []))
    return {atom.name: ~defined(_opposite(atom.name)) for atom in wrong}


def _opposite(name: str) -> str:
    negation = "no " if name.startswith(PROBE) else "not "
    return name[0] + (name[1:].removeprefix(negation) if name[1:].startswith(negation) else negation + name[1:])


def _is_refused(build: Build, argument: str = "") -> bool:
    name = argument_name(argument)
    return any(cond.evaluate(lambda atom: usually(atom) or atom.name == name) for cond, _ in build.refusals)


def _require_an_argument(build: Build) -> None:
    """Some scripts insist on a choice, such as a TLS library. The first that works becomes part of the command."""
    if not _is_refused(build) or not build.command:
        return
    choices = [(index, argument) for index, switch in enumerate(build.switches) for argument in switch.arguments]
    for index, argument in sorted(choices, key=lambda choice: choice[1].startswith(("--without-", "--disable-"))):
        if not _is_refused(build, argument):
            others = tuple(other for other in build.switches[index].arguments if other != argument)
            build.switches[index] = build.switches[index]._replace(default=argument, arguments=others)
            build.command = build.command._replace(configure=f"{build.command.configure} {shlex.quote(argument)}")
            _replace(build, {argument_name(argument): ~any_of(map(given, others))})
            return


def drop_idle_arguments(build: Build, also: Iterable[Cond] = ()) -> None:
    """`--enable-x` changes nothing where x is on anyway. It then tells the default."""
    siblings = {argument_name(each): {*map(argument_name, s.arguments)} for s in build.switches for each in s.arguments}
    idle = set(siblings)
    effects = dict.fromkeys([*(cond for table in _tables(build) for cond in table.values()), *also], False)
    for cond, is_refusal in (dict.fromkeys((each.condition for each in build.refusals), True) | effects).items():
        for name in idle.intersection(cond.names):
            without, passed = (_passing(cond, siblings[name], chosen) for chosen in ("", name))
            if without is not passed and not (is_refusal and without.implies(passed)):
                idle.remove(name)
    switches = []
    for switch in build.switches:
        kept = tuple(each for each in switch.arguments if argument_name(each) not in idle)
        if kept:
            switches.append(switch._replace(arguments=kept, default=switch.default or _default(switch, kept)))
    build.switches = switches
    _replace(build, dict.fromkeys(idle, FALSE))


def _passing(cond: Cond, names: set[str], chosen: str) -> Cond:
    return cond.assume(lambda atom: atom.name == chosen if atom.name in names else None)


def _default(switch: Switch, kept: tuple[str, ...]) -> str:
    same = [each for each in switch.arguments if each not in kept]
    if len(same) == 1 and same[0].startswith("--") and "=" in same[0]:
        return same[0].partition("=")[2]
    if not kept[0].startswith("--"):
        return ""  # A variable of make that is not set.
    signs = {each.startswith(("--disable-", "--without-", "--no-")) for each in kept if "=" not in each}
    return "no" if signs == {False} else "yes" if signs == {True} else "auto"


def _tables(build: Build) -> Iterator[Words]:
    def of_flags(flags: Flags) -> list[Words]:
        return [*flags.macros.values(), flags.include_dirs, flags.forced_includes, flags.options]

    yield from of_flags(build.flags)
    for macros in build.headers.values():
        yield from macros.values()
    for program in build.programs:
        yield from (program.sources, program.links, *of_flags(program.flags))


def _replace(build: Build, changes: dict[str, Cond]) -> None:
    if not changes:
        return
    done = {TRUE: TRUE, FALSE: FALSE}

    def changed(cond: Cond) -> Cond:
        if cond not in done:
            whole = cond.spelled_out(lambda atom: atom.name in changes)
            is_touched = not changes.keys().isdisjoint(cond.names)
            done[cond] = whole.substitute(lambda atom: changes.get(atom.name)) if is_touched else cond
        return done[cond]

    tables = [*_tables(build), *(program.libraries for program in build.programs)]
    for table in {id(table): table for table in tables}.values():
        for key, cond in list(table.items()):
            table[key] = changed(cond)
            if table[key] is FALSE:
                del table[key]
    build.refusals = [Refusal(changed(cond), message) for cond, message in build.refusals]
