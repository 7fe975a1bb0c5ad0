"""Boards in the ranking: each configuration is for one board, and code that lies with a board asks for that one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from copro_bot.builds.board_atoms import atom_name, board_in, is_definite, options_of
from copro_bot.builds.macros import number_of
from copro_bot.builds.together import board_of, macros_of
from copro_bot.evidence import Evidence
from copro_bot.logic.cond import FALSE, TRUE, Cond, choose, defined
from copro_bot.model.rule import BOARD, BUILD
from copro_bot.model.space import Space
from copro_bot.preprocessor.project import Project
from copro_bot.program.examine import Outcome
from copro_bot.results import Board, Configuration, Finding, Options, Review
from copro_bot.settings import Focus
from copro_bot.severity.boards import is_main


class RankedBoards:
    """While a file is read, its first board needs no atom. Among the boards of several files, it does."""

    def __init__(self, outcomes: Sequence[Outcome], project: Project) -> None:
        self._builds = list(map(board_of, project.model.read_together))
        self._model, self._near = project.model, (project.settings.focus or Focus()).macros
        self._boards = {BOARD + board.place: board for each in outcomes for board in each.terms.boards}
        self._own = {each.path: each.terms.boards[0] for each in outcomes if len(each.terms.boards) == 1}
        shared = (each.terms.boards for each in outcomes if each.blocks)
        self._usual = next((boards[0] for boards in shared if boards[1:] and is_definite(boards)), None)

    def space(self, space: Space) -> Space:
        constraint = _at_most_one(self._boards) & _at_most_one(map(atom_name, self._builds))
        return space if constraint is TRUE else space.narrowed([constraint])

    def evidence(self, evidence: Evidence) -> Evidence:
        findings = tuple(self._finding(*each) for each in evidence.findings)
        blocks = tuple(each._replace(condition=each.condition & self._of(each.path)) for each in evidence.blocks)
        interactions = tuple(it._replace(context=it.context & self._of(it.unit)) for it in evidence.interactions)
        return replace(evidence, findings=findings, blocks=blocks, interactions=interactions)

    def _finding(self, finding: Finding, cond: Cond) -> tuple[Finding, Cond]:
        if not finding.board or (name := BOARD + finding.board.place) not in self._boards:
            return finding, cond
        return replace(finding, switches={**finding.switches, name: True}), cond & defined(name)

    def _of(self, path: str) -> Cond:
        board = self._own.get(path)
        return defined(BOARD + board.place) if board else TRUE

    def named(self, review: Review) -> Review:
        return replace(review, configurations=tuple(self._named(each, review) for each in review.configurations))

    def _named(self, configuration: Configuration, review: Review) -> Configuration:
        asked = (self._boards[name] for name in configuration.switches if name in self._boards)
        board: Board | None = next(asked, self._usual)
        build = board_in(configuration.switches, self._builds)
        base = build.name if build else configuration.base
        shown = (each.board for each in review.findings if each.board and each.id in configuration.findings)
        lacking = {name: False for each in shown if board and each.place == board.place for name in each.lacks}
        return replace(
            configuration,
            base=board.name if board and is_main(self._model, base) else base,
            board=board,
            reason=self._worded(configuration.reason),
            options={**self._decided_by(base), **lacking, **configuration.options, **options_of(board)},
            changes={**configuration.changes, **options_of(board)},
            name=configuration.name or (board.name if board and not is_main(self._model, base) else ""),
            switches={name: it for name, it in configuration.switches.items() if not name.startswith((BOARD, BUILD))},
        )

    def _worded(self, reason: str) -> str:
        """The ranking knows a board only as the name of an atom."""
        for name in sorted([*self._boards, *map(atom_name, self._builds)], key=len, reverse=True):
            reason = reason.replace(name[1:], "the board" if name in self._boards else "the build")
        return reason

    def _decided_by(self, base: str) -> Options:
        """The build's own macros that the changed lines rest on."""
        build = next((each for each in self._model.read_together if each.name == base), None)
        macros = macros_of(build) if build else {}
        bodies = {name: next(iter(macros.get(name, ())), None) for name in sorted(self._near) if build}
        return {name: _value(body) for name, body in bodies.items()}


def _value(body: str | None) -> bool | int:
    number = None if body is None else number_of(body)
    return body is not None if number in (None, 1) else number or 0


def _at_most_one(names: Iterable[str]) -> Cond:
    none, at_most_one = TRUE, TRUE
    for atom in map(defined, names):
        none, at_most_one = choose(atom, FALSE, none), choose(atom, none, at_most_one)
    return at_most_one
