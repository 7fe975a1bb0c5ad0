"""The samplers of `sample`. Every row that they give is valid under the feature model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from math import comb

from copro_bot.errors import UserError
from copro_bot.evidence import Block
from copro_bot.logic.cond import Cond, variable
from copro_bot.model.platforms import is_platform
from copro_bot.model.space import Space
from copro_bot.ranking.sampling.covering import combinations_of, t_wise
from copro_bot.ranking.sampling.domain import Domain, Row
from copro_bot.results import Options

STRENGTHS = {f"{strength}-wise": strength for strength in range(2, 6)}
ALGORITHMS = (*STRENGTHS, "one-enabled", "one-disabled", "most-enabled-disabled", "statement-coverage")
# Near each of these, a sample takes a minute or two.
MOST_COMBINATIONS = 250_000_000
MOST_TIED_OPTIONS = 2_500
MOST_CELLS = 25_000_000
_OFF, _ON = 0, -1


def sample(algorithm: str, blocks: Iterable[Block], space: Space, native: bool = False) -> list[Options]:
    """All rows name the same options. With `native`, the platform's macros stay as the default has them."""
    lines: Counter[Cond] = Counter()
    for block in blocks:
        lines[block.condition] += block.lines
    if native:
        lines, space = _on_this_platform(lines, space)
    domain = Domain(lines, space, all_tied=algorithm == "statement-coverage")
    if not domain.options:
        return []
    _refuse_if_too_large(algorithm, domain)
    if algorithm in STRENGTHS:
        return domain.tables(t_wise(domain, STRENGTHS[algorithm]))
    if algorithm == "statement-coverage":
        return domain.tables(_statement_coverage(domain, lines))
    if algorithm == "most-enabled-disabled":
        return domain.tables([_most(domain, _ON), _most(domain, _OFF)])
    return domain.tables(_one_apart(domain, _OFF if algorithm == "one-enabled" else _ON))


def _on_this_platform(lines: Counter[Cond], space: Space) -> tuple[Counter[Cond], Space]:
    atoms = {atom for condition in lines for atom in condition.atoms if atom.kind != "opaque"}
    answers = {atom: space.holds(variable(atom), {}) for atom in sorted(atoms) if is_platform(atom.name)}
    left: Counter[Cond] = Counter()
    for condition, size in lines.items():
        left[condition.assume(answers.get)] += size
    return left, space.narrowed(variable(atom) if holds else ~variable(atom) for atom, holds in answers.items())


def _refuse_if_too_large(algorithm: str, domain: Domain) -> None:
    options, one_apart = len(domain.options), algorithm.startswith("one-")
    if algorithm in STRENGTHS and comb(len(domain.settings), STRENGTHS[algorithm]) > MOST_COMBINATIONS:
        size = f"has {combinations_of(domain, STRENGTHS[algorithm]):,} combinations to cover"
    elif one_apart and options * options > MOST_CELLS:
        size = f"has {options * options:,} cells"
    elif (one_apart or algorithm in STRENGTHS) and domain.tied > MOST_TIED_OPTIONS:
        size = f"has {domain.tied:,} that the feature model ties together"
    else:
        return
    advice = "choose a weaker algorithm or a smaller PATH, or put options under [fixed] in .copro.toml"
    raise UserError(f"a {algorithm} sample of {options:,} options {size}, too many to finish; {advice}")


def _most(domain: Domain, end: int) -> Row:
    """As many options at that end as the model allows."""
    wishes = [choices[end] for choices in domain.options]
    return domain.nearest(wishes, claims=domain.inquiry.most_of(domain.claims(wishes)))


def _one_apart(domain: Domain, end: int) -> Iterator[Row]:
    """One option is set apart, and the rest stay at that end as far as the model lets them."""
    extreme = set(_most(domain, end))
    wishes = sorted((choices[end] for choices in domain.options), key=lambda wish: wish not in extreme)
    for choices in domain.options:
        for choice in choices[1:] if end == _OFF else choices[:-1][:1]:
            yield domain.nearest(wishes, [choice])


def _statement_coverage(domain: Domain, lines: Counter[Cond]) -> Iterator[Row]:
    """Each row takes in every block that still fits, longest first, and leaves all else at its default."""
    inquiry = domain.inquiry
    claims = (inquiry.condition(condition) for condition, _ in lines.most_common())
    pending = [claim for claim in claims if inquiry.allows([claim])]
    while pending:
        held: list[int] = []
        pending = [pending[position] for position in inquiry.refused(held, pending)]
        yield domain.nearest(domain.usual, claims=held)
