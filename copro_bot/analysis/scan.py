"""Everything in a tree, or in some of its folders."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from copro_bot.analysis import summary
from copro_bot.analysis.boards import RankedBoards
from copro_bot.analysis.workers import Workers
from copro_bot.change import narrowing
from copro_bot.change.interactions import interactions
from copro_bot.change.novelty import Findings
from copro_bot.errors import reason_for
from copro_bot.evidence import Block, Evidence
from copro_bot.languages import CODE, SOURCES
from copro_bot.model.space import Space
from copro_bot.program.examine import Outcome, Selection, all_units, blocks, examine
from copro_bot.program.state import State
from copro_bot.results import Review
from copro_bot.run import Run
from copro_bot.runtime import deadline
from copro_bot.settings import Settings
from copro_bot.severity.already_broken import broken_settings
from copro_bot.severity.findings import OUT_OF_TIME, described, finding, grouped
from copro_bot.severity.judge import judged
from copro_bot.sources.tree import Tree
from copro_bot.syntax.units import Unit

Within = Mapping[str, Collection[str]]  # By path, the functions that are asked about.
_Depth = Literal["outline", "findings", "everything"]


class _Task(NamedTuple):
    path: str
    depth: _Depth
    within: Collection[str]
    home: str | None = None


def scan(tree: Tree, settings: Settings, run: Run, paths: Sequence[str] = (), within: Within | None = None) -> Review:
    """`within` spares the rest of a file, and says nothing reliable of that rest."""
    workers = Workers([tree], settings, run)
    deadlines = workers.run.deadlines
    outcomes = _outcomes(workers, _tasks(tree, settings, paths, "findings", within))
    findings = deadline.within(deadlines.ranking, lambda: _findings(outcomes, workers))
    result = summary.unranked(outcomes, findings)

    def ranked() -> Review:
        project = workers.states[0].project
        space = summary.space_of([outcome for outcome in outcomes if outcome.faults], project)
        boards, evidence = (
            RankedBoards([each for each in outcomes if each.faults], project),
            Evidence(findings=findings or ()),
        )
        return boards.named(summary.ranked(result, boards.evidence(evidence), boards.space(space), project, run))

    return deadline.within(deadlines.ranking, ranked) or summary.too_late_to_rank(result)


def survey(tree: Tree, settings: Settings, run: Run, paths: Sequence[str] = ()) -> tuple[Evidence, Space]:
    """The findings with all the facts behind them, for the CoPro method."""
    workers = Workers([tree], settings, run)
    outcomes = _outcomes(workers, _tasks(tree, settings, paths, "everything"))
    evidence = Evidence(
        findings=_findings(outcomes, workers),
        doubts=tuple(each for outcome in outcomes for each in outcome.doubts),
        blocks=tuple(each for outcome in outcomes for each in outcome.blocks),
        occurrences=tuple(each for outcome in outcomes for each in outcome.occurrences),
        skipped=tuple(each for outcome in outcomes for each in outcome.skipped),
        interactions=tuple(each for outcome in outcomes for each in outcome.interactions),
    )
    return evidence, summary.space_of(outcomes, workers.states[0].project)


def outline(tree: Tree, settings: Settings, run: Run, paths: Sequence[str] = ()) -> tuple[tuple[Block, ...], Space]:
    """From the directives alone."""
    workers = Workers([tree], settings, run)
    outcomes = _outcomes(workers, _tasks(tree, settings, paths, "outline"))
    found = tuple(each for outcome in outcomes for each in outcome.blocks)
    return found, summary.space_of(outcomes, workers.states[0].project)


def _tasks(
    tree: Tree, settings: Settings, paths: Sequence[str], depth: _Depth, within: Within | None = None
) -> list[_Task]:
    folders = tuple(f"{path}/" for path in paths)
    files = [path for path in tree.files if not paths or path in paths or path.startswith(folders)]
    files = [path for path in files if path.endswith(CODE) and path not in tree.links and not settings.excludes(path)]
    return [_Task(path, depth, (within or {}).get(path, ())) for path in files]


def _outcomes(workers: Workers, tasks: list[_Task]) -> list[Outcome]:
    """There is no time to count the lines of a file that there was no time to read."""
    results = zip(tasks, workers.map(_work, tasks), strict=True)
    return [outcome or Outcome.unread(task.path, 0, f"{OUT_OF_TIME} before it was read") for task, outcome in results]


def _findings(outcomes: list[Outcome], workers: Workers) -> Findings:
    if not (alarmed := [outcome for outcome in outcomes if outcome.faults]):
        return ()
    project = workers.states[0].project
    groups = [replace(group, is_old=True) for group in grouped(alarmed, project).values()]
    broken = broken_settings(groups)
    return described(groups, lambda it: finding(it, it.condition, broken, (), groups), workers.run.deadlines.findings)


def _lines(state: State, path: str) -> int:
    text = state.corpus.text(path)
    return text.count("\n") + (text[-1:] not in ("", "\n"))


def _declaring(units: list[Unit], names: Collection[str]) -> set[int] | None:
    """None, for all, if a name is not written out: a macro may make it."""
    found = [{unit.start for unit in units if name in unit.outline.words} for name in names]
    return set().union(*found) if found and all(found) else None


def _work(states: Sequence[State], task: _Task) -> Outcome:
    return narrowing.scanned(states[0], lambda state: _scan(state, task))


def _scan(state: State, task: _Task) -> Outcome:
    path = task.path
    outcome = Outcome(path, lines=_lines(state, path))
    try:
        reading = state.read(path, task.home)
        outcome.terms = reading.terms
        if task.depth != "findings":
            outcome.blocks = blocks(reading, None)
        if task.depth != "outline":
            units = [unit for subject in reading.subjects for unit in all_units(subject)]
            described = {unit.start for unit in units} | {0} if task.depth == "everything" else ()
            examine(state, reading, Selection(_declaring(units, task.within), described=described), outcome)
            outcome.faults = judged(outcome.faults, reading, state.corpus)
        if task.depth == "everything":
            outcome.interactions = interactions(state, (None, reading), (), ())
        if outcome.faults and path.endswith(SOURCES) and not task.home and (home := state.includers.host(path)):
            return _scan(state, task._replace(home=home))
    except Exception as error:
        return Outcome.unread(path, outcome.lines, reason_for(error))
    return outcome
