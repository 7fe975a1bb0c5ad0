"""Files that are linked together are built for one board, though each was read with the headers that suit itself."""

from __future__ import annotations

from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond
from copro_bot.model.rule import BOARD
from copro_bot.preprocessor.translation import Translation


def as_seen_by(unit: Translation, cond: Cond) -> Cond:
    """Another file's condition, with the macros that the headers of this file's board or application decide."""
    own = {BOARD + board.place for board in unit.boards}
    if len(own) == 1:
        cond = cond.assume(lambda atom: atom.name in own if atom.name.startswith(BOARD) else None)
    cond = cond.exists(lambda atom: atom.name.startswith(BOARD) and atom.name not in own)
    headers = {path for choice in unit.choices for path in choice.headers}
    if not headers or cond in (TRUE, FALSE):
        return cond
    tables = [
        *(each.decided for each in unit.choices),
        *(it.walk.outputs for it in unit.inclusions if it.path in headers),
    ]
    decided = {atom for atom in cond.atoms if atom.kind != "opaque" and any(atom.name in each for each in tables)}
    conditions = unit.root.conditions(len(unit.root.source.text))
    meanings = {atom: conditions.of(_test(atom)) for atom in decided}
    return cond.spelled_out(decided.__contains__).substitute(meanings.get)


def _test(atom: Atom) -> str:
    return {"defined": f"defined {atom.name}", "nonzero": atom.name}.get(atom.kind, f"{atom.name} >= {atom.bound}")
