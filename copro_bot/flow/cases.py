"""Choosing configurations. Every choice goes by what conditions mean, so no run differs from another."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from copro_bot.logic.cond import FALSE, TRUE, Cond, cells


class Configuration:
    """One configuration within a region. It is settled bit by bit, as questions are put to it."""

    def __init__(
        self, region: Cond, likes: Mapping[Cond, bool] | None = None, possible: Callable[[Cond], bool] | None = None
    ) -> None:
        """Where the region leaves a choice, a condition holds unless `likes` says otherwise."""
        self.region, self._likes, self._possible = region, likes or {}, possible
        self.decided: dict[Cond, bool] = {TRUE: True}
        self.from_callees: dict[Cond, None] = {}  # The conditions that told one form of a callee from another.

    def holds(self, cond: Cond) -> bool:
        value = self.decided.get(cond)
        if value is None:
            value = self._likes.get(cond, True)
            region = self.region & cond if value else self.region - cond
            if region is FALSE or (region is not self.region and self._possible and not self._possible(region)):
                value = not value
                region = self.region - region
            self.region, self.decided[cond] = region, value
        return value

    @property
    def literals(self) -> list[Cond]:
        return list(dict.fromkeys(cond if value else ~cond for cond, value in self.decided.items() if cond is not TRUE))


def probes(where: Cond, conds: Sequence[Cond], most: int) -> Iterator[Cond]:
    """Every case of the conditions if there are few. Otherwise the extremes, and each condition against the rest."""
    if (every := cells(where, conds, most)) is not None:
        yield from every
        return
    for odd in (None, *conds[: most // 2]):
        for usual in (True, False):
            likes = dict.fromkeys(conds, usual) | ({odd: not usual} if odd else {})
            configuration = Configuration(where, likes)
            for cond in (odd or TRUE, *conds):
                configuration.holds(cond)
            yield configuration.region
