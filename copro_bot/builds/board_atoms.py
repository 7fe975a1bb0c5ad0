"""Boards and builds in conditions. Each but the first has an atom, as if it were an argument of the build."""

from __future__ import annotations

from collections.abc import Sequence

from copro_bot.logic.cond import TRUE, Cond, defined
from copro_bot.model.rule import BOARD, BUILD
from copro_bot.results import Board, Options


def atom_name(board: Board) -> str:
    return (BUILD if board.is_build else BOARD) + board.place


def options_of(board: Board | None) -> Options:
    return {board.macro: board.value} if board and board.value is not None else {}


def arms_of(boards: Sequence[Board]) -> list[tuple[Cond, Board]]:
    rest, others = TRUE, []
    for board in boards[1:]:
        others.append((rest & defined(atom_name(board)), board))
        rest -= defined(atom_name(board))
    return [(rest, boards[0]), *others] if boards else []


def board_in(switches: Options, boards: Sequence[Board]) -> Board | None:
    chosen = (board for board in boards[1:] if switches.get(atom_name(board)))
    return next(chosen, boards[0] if boards else None)


def is_definite(boards: Sequence[Board]) -> bool:
    """Whether it is worth naming the first where any would do. It is not if they are only a sample."""
    return len(boards) == 1 or all(board.is_listed for board in boards)
