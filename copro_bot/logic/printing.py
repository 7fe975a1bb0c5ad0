"""Conditions as text that is valid after `#if`.

The diagram's shape depends on the order in which atoms were first seen, so nothing here looks at it. A condition is
split into independent factors where it has them, and what is left becomes an irredundant sum of products
(Minato and Morreale), built by the sorted atoms and then factored by its commonest literal.
"""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, LABELS, MEANINGS, TRUE, Atom, Cond, defined, opaque, variable

_Literal = tuple[Atom, bool]
_Cube = tuple[_Literal, ...]
_MOST_CUBES = 200
_MOST_SPELLED_OUT = 32


class _Join(NamedTuple):
    symbol: str
    parts: tuple[_Join | _Literal, ...]


_Term = _Join | _Literal


class _TooLong(Exception):
    pass


@lru_cache(maxsize=4096)
def to_text(cond: Cond) -> str:
    cond = readable(cond).substitute(_as_text) if not cond.is_plain else cond
    if cond is TRUE or cond is FALSE:
        return "1" if cond is TRUE else "0"
    return _write(_term(cond))


def readable(cond: Cond) -> Cond:
    """Without shorthands, unless that takes more options than anyone would read."""
    try:
        return cond.spelled_out() if len(cond.atoms) <= _MOST_SPELLED_OUT else cond
    except Unreadable:
        return cond


def _as_text(atom: Atom) -> Cond | None:
    if atom in LABELS:
        return defined(LABELS[atom])
    return opaque(f"({to_text(MEANINGS[atom])})") if atom in MEANINGS else None


def _term(cond: Cond) -> _Term:
    if len(cond.atoms) == 1:
        return cond.atom, cond.high is TRUE
    if len(factors := _factors(cond)) > 1:
        return _join("&&", [_term(factor) for factor in factors])
    if len(factors := _factors(~cond)) > 1:
        return _join("||", [_term(~factor) for factor in factors])
    forms = []
    for negated in (False, True):
        side = ~cond if negated else cond
        try:
            form = _factored(_cover(side, side, {})[0])
        except _TooLong:
            continue
        forms.append(_negated(form) if negated else form)
    return min(forms, key=lambda form: len(_literals(form))) if forms else _split(cond)


def _split(cond: Cond) -> _Term:
    atom = min(cond.atoms)
    arms = [((atom, value), cond.given(atom, value)) for value in (True, False)]
    return _join(
        "||", [at if rest is TRUE else _join("&&", [at, _term(rest)]) for at, rest in arms if rest is not FALSE]
    )


def _factors(cond: Cond) -> list[Cond]:
    """The finest conjunction of conditions with no atom in common. It is unique, however it is found."""
    parts: dict[Cond, list[Cond]] = {TRUE: []}
    for node in cond.nodes():
        test = variable(node.atom)
        if node.low is FALSE:
            parts[node] = [test, *parts[node.high]]
        elif node.high is FALSE:
            parts[node] = [~test, *parts[node.low]]
        else:
            shared = [part for part in parts[node.low] if part in parts[node.high]]
            taken = {atom for part in shared for atom in part.atoms}
            parts[node] = [*shared, node.exists(taken.__contains__) if shared else node]
    return parts[cond]


def _cover(
    lower: Cond, upper: Cond, known: dict[tuple[Cond, Cond], tuple[list[_Cube], Cond]]
) -> tuple[list[_Cube], Cond]:
    """Products whose sum lies between two conditions, and that sum."""
    if lower is FALSE:
        return [], FALSE
    if upper is TRUE:
        return [()], TRUE
    if (lower, upper) not in known:
        atom = min(lower.atoms | upper.atoms)
        lower_off, lower_on = lower.given(atom, False), lower.given(atom, True)
        upper_off, upper_on = upper.given(atom, False), upper.given(atom, True)
        off, off_sum = _cover(lower_off - upper_on, upper_off, known)
        on, on_sum = _cover(lower_on - upper_off, upper_on, known)
        rest, rest_sum = _cover((lower_off - off_sum) | (lower_on - on_sum), upper_off & upper_on, known)
        cubes = [((atom, True), *cube) for cube in on] + [((atom, False), *cube) for cube in off] + rest
        if len(cubes) > _MOST_CUBES:
            raise _TooLong
        known[lower, upper] = cubes, (off_sum - variable(atom)) | (on_sum & variable(atom)) | rest_sum
    return known[lower, upper]


def _factored(cubes: list[_Cube]) -> _Term:
    counts = Counter(literal for cube in cubes for literal in cube)
    common = min(counts, key=lambda literal: (-counts[literal], literal))
    if counts[common] == 1:
        return _join("||", [_join("&&", list(cube)) for cube in cubes])
    inside = [tuple(literal for literal in cube if literal != common) for cube in cubes if common in cube]
    outside = [cube for cube in cubes if common not in cube]
    product = _join("&&", [common, _factored(inside)])
    return _join("||", [product, _factored(outside)]) if outside else product


def _join(symbol: str, terms: list[_Term]) -> _Term:
    parts: list[_Term] = []
    for term in terms:
        parts += term.parts if isinstance(term, _Join) and term.symbol == symbol else [term]
    parts.sort(key=lambda part: (isinstance(part, _Join), _literals(part)))
    return parts[0] if len(parts) == 1 else _Join(symbol, tuple(parts))


def _negated(term: _Term) -> _Term:
    if isinstance(term, _Join):
        return _join("||" if term.symbol == "&&" else "&&", [_negated(part) for part in term.parts])
    return term[0], not term[1]


def _literals(term: _Term) -> list[tuple[bool, Atom]]:
    if isinstance(term, _Join):
        return [literal for part in term.parts for literal in _literals(part)]
    return [(not term[1], term[0])]


def _write(term: _Term) -> str:
    if not isinstance(term, _Join):
        return _write_literal(*term)
    inside = term.symbol == "&&"
    literals = [part for part in term.parts if not isinstance(part, _Join)]
    texts = []
    for atom, value in literals:
        # `V >= 3 && V < 4` is `V == 3`, and its opposite is `V != 3`.
        if (Atom(atom.name, "negative"), inside) in literals:
            texts.append(_write_literal(atom, value))
        elif value is inside and (_neighbour(atom, 1), not inside) in literals:
            texts.append(f"{atom.name} {'==' if inside else '!='} {atom.bound or 1}")
        elif value is inside or (_neighbour(atom, -1), inside) not in literals:
            texts.append(_write_literal(atom, value))
    for part in term.parts[len(literals) :]:
        text = _write(part)
        texts.append(f"({text})" if "&&" in text or "||" in text else text)
    return f" {term.symbol} ".join(texts)


def _neighbour(atom: Atom, step: int) -> Atom | None:
    if atom.kind not in ("nonzero", "at_least"):
        return None
    bound = (atom.bound or 1) + step
    return Atom(atom.name, "nonzero") if bound == 1 else Atom(atom.name, "at_least", bound)


def _write_literal(atom: Atom, value: bool) -> str:
    if atom.kind == "at_least":
        return f"{atom.name} {'>=' if value else '<'} {atom.bound}"
    if atom.kind == "negative":
        return f"{atom.name} {'<' if value else '>='} 0"
    text = {"defined": f"defined({atom.name})", "bit": f"({atom.name} & {atom.bound:#x})"}.get(atom.kind, atom.name)
    return text if value else f"!{text}"
