"""Boards in the ranking: each configuration is for one board, and code that lies with a board asks for that one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from copro_bot.evidence import Block, Evidence
from copro_bot.logic.cond import FALSE, TRUE, Cond, choose, defined
from copro_bot.model.rule import BOARD
from copro_bot.model.space import Space
from copro_bot.program.examine import Outcome
from copro_bot.results import DEFAULT_BUILD, Board, Configuration, Finding, Review


class RankedBoards:
    """While a file is read, its first board needs no atom. Among the boards of several files, it does."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._boards = {BOARD + board.place: board for each in outcomes for board in each.terms.boards}
        self._own = {each.path: each.terms.boards[0] for each in outcomes if len(each.terms.boards) == 1}
        self._usual = next((each.terms.boards[0] for each in outcomes if each.blocks and each.terms.boards[1:]), None)

    def space(self, space: Space) -> Space:
        none, at_most_one = TRUE, TRUE
        for atom in map(defined, self._boards):
            none, at_most_one = choose(atom, FALSE, none), choose(atom, none, at_most_one)
        return space if at_most_one is TRUE else space.narrowed([at_most_one])

    def evidence(self, evidence: Evidence) -> Evidence:
        findings = tuple(self._finding(*each) for each in evidence.findings)
        return replace(evidence, findings=findings, blocks=tuple(map(self._block, evidence.blocks)))

    def _finding(self, finding: Finding, cond: Cond) -> tuple[Finding, Cond]:
        if not finding.board or (name := BOARD + finding.board.place) not in self._boards:
            return finding, cond
        return replace(finding, switches={**finding.switches, name: True}), cond & defined(name)

    def _block(self, block: Block) -> Block:
        board = self._own.get(block.path)
        return block._replace(condition=block.condition & defined(BOARD + board.place)) if board else block

    def named(self, review: Review) -> Review:
        return replace(review, configurations=tuple(map(self._named, review.configurations)))

    def _named(self, configuration: Configuration) -> Configuration:
        asked = (self._boards[name] for name in configuration.switches if name in self._boards)
        board: Board | None = next(asked, self._usual)
        switches = {name: value for name, value in configuration.switches.items() if name not in self._boards}
        base = board.name if board and configuration.base == DEFAULT_BUILD else configuration.base
        return replace(configuration, base=base, board=board, switches=switches)
