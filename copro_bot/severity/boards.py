"""Faults that only some boards have: which boards, and how sure we are that the code is built for them."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence
from dataclasses import replace

from copro_bot.builds.board_atoms import arms_of, atom_name, board_in, is_definite, options_of
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.together import board_of
from copro_bot.logic.cond import TRUE, Cond, all_of
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import ARGUMENT, BOARD
from copro_bot.model.space import Space
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.boards import Boards
from copro_bot.preprocessor.project import Project
from copro_bot.program.constraints import Terms
from copro_bot.program.corpus import Corpus
from copro_bot.program.uses import tests_around
from copro_bot.results import DEFAULT_BUILD, Board, Finding
from copro_bot.rules.fault import Fault, Subject
from copro_bot.severity.conditions import in_macros

_MOST_NAMED = 4


def doubt(subject: Subject, fault: Fault, corpus: Corpus) -> Reason | None:
    """Only a board's header is read. Its build may also pass macros, or leave files out."""
    unit = subject.file.translation
    if not any(name.startswith(BOARD) for name in fault.condition.names):
        return None
    having = _having(subject.space, fault.condition, unit.boards)
    if len(having) == len(unit.boards) and not _differs(subject.space, fault.condition, unit.boards):
        return None
    if any(choice.is_users for choice in unit.choices):
        return Why.USERS_SETTINGS()
    if not _is_built_for(subject, having):
        return Why.LEFT_OUT() if _is_for_others(subject, having, corpus) else Why.COMPILED()
    name = next((name for name in _tested_around(subject, fault) if _may_follow_board(subject, name)), None)
    return Why.BOARD_DECIDES(name) if name else None


def _having(space: Space, cond: Cond, boards: Sequence[Board]) -> list[Board]:
    return [board for where, board in arms_of(boards) if space.possible(cond, where)]


def _differs(space: Space, cond: Cond, boards: Sequence[Board]) -> bool:
    """Whether the options that show the fault on one board leave another sound."""
    witness = {name: value for name, value in (space.witness(cond) or {}).items() if not name.startswith(BOARD)}
    return not all(space.holds(cond, witness | {BOARD + board.place: True}) for board in boards)


def _is_built_for(subject: Subject, boards: Sequence[Board]) -> bool:
    unit = subject.file.translation
    project, folder = unit.project, posixpath.dirname(unit.path)
    if not boards or not all(board.is_listed for board in boards) or subject.built is not TRUE:
        return False
    stem = posixpath.splitext(posixpath.basename(unit.path))[0]
    if Boards.of(project).files.own_mention([board.place for board in unit.boards], stem):
        return False  # Some board lists the file for itself.
    is_above = all(board.place.startswith(f"{folder}/") for board in boards) or not folder
    return is_above or project.model.is_exact(unit.path)


def _is_for_others(subject: Subject, having: Sequence[Board], corpus: Corpus) -> bool:
    """It fails on most of many boards. Or each port has a file of its name, and this one is not beside those boards."""
    unit = subject.file.translation
    is_apart = not any(board.place.startswith(posixpath.dirname(unit.path)) for board in having)
    is_one_ports = is_apart and len(corpus.namesakes(unit.path)) > _MOST_NAMED
    return is_one_ports or len(having) > max(_MOST_NAMED, len(unit.boards) // 2)


def _tested_around(subject: Subject, fault: Fault) -> list[str]:
    source = subject.file.source
    tests = tests_around(source, source.span(fault.line)[0]) if fault.path == subject.file.path else ()
    return sorted({*lexer.WORD.findall(" ".join(tests)), *fault.condition.names} - {"defined", source.guard})


def _may_follow_board(subject: Subject, name: str) -> bool:
    unit = subject.file.translation
    if name.startswith(ARGUMENT):
        return False
    is_passed = Boards.of(unit.project).files.mention([board.place for board in unit.boards], name)
    is_free = not (unit.table.get(name) or name in unit.defaults or name in unit.project.predicates)
    return is_passed or is_platform(name) or (is_free and not any(board.copied_to for board in unit.boards))


def named(finding: Finding, space: Space, cond: Cond, terms: Terms, project: Project) -> Finding:
    """With the build and the board of its witness, and in its message all those that have the fault."""
    model, boards = project.model, terms.boards
    builds = list(map(board_of, model.read_together))
    build, board = board_in(finding.switches, builds), board_in(finding.switches, boards)
    board = board if is_definite(boards) or _depends(cond, boards) else None
    base = build.name if build else finding.base
    finding = replace(finding, board=board, base=board.name if board and is_main(model, base) else base)
    finding = replace(finding, witness={**finding.witness, **options_of(board)})
    choices = [(each, one) for each, one in ((builds, build), (boards, board)) if one and _depends(cond, each)]
    if not choices:
        return finding
    own = all_of(where for each, one in choices for where, other in arms_of(each) if other is one)
    condition = in_macros(space, cond & own)
    where = "".join(_where(space, cond, each) for each, _ in choices)
    known = (name for name in _in_question(finding, project) if name in terms.by_board)
    lacks = tuple(name for name in known if not space.possible(cond, own, terms.by_board[name]))
    when = f"building for {_listed([one.name for _, one in choices])}"
    when += (f", which lacks {_listed(lacks)}" if lacks else "") + (f", with {condition}" if condition != "1" else "")
    board = board and replace(board, lacks=lacks)
    return replace(finding, message=finding.message + where, condition=condition, when=when, board=board)


def _in_question(finding: Finding, project: Project) -> list[str]:
    """Its name, and the macros that guard it, the places related to it, or the `#include`s of those."""
    lines = [(finding.path, finding.line), *((each.path, each.line) for each in finding.related)]
    places = [(project.source(path), line) for path, line in lines]
    offsets = [(source, source.span(line)[0]) for source, line in places]
    headers = tuple(posixpath.basename(each.path) for each in finding.related)
    own = places[0][0]
    offsets += [(own, it.start) for it in own.directives if it.kind == "include" and it.text[:-1].endswith(headers)]
    tests = " ".join(test for source, offset in offsets for test in tests_around(source, offset))
    return sorted(lexer.words(tests) | {finding.entity.name if finding.entity else ""})


def is_main(model: FeatureModel, base: str) -> bool:
    """Then a board's name says more than the build's, and is all that it takes to find the build again."""
    return base == DEFAULT_BUILD or any(each.name == base for each in model.alongside[:1])


def _depends(cond: Cond, boards: Sequence[Board]) -> bool:
    return not cond.names.isdisjoint(map(atom_name, boards))


def _where(space: Space, cond: Cond, boards: Sequence[Board]) -> str:
    having = _having(space, cond, boards)
    names = [*(each.name for each in having), *(name for each in having for name in each.alike)]
    return f" (on {_listed(names)})" if len(having) < len(boards) else ""


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:_MOST_NAMED], *[f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
