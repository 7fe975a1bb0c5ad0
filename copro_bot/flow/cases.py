"""Choosing configurations. Every choice goes by what conditions mean, so no run differs from another."""

from __future__ import annotations

from collections.abc import Callable, Collection

from copro_bot.logic.cond import FALSE, TRUE, Cond

Preferences = Collection[tuple[Cond, bool]]


class PartialConfiguration:
    """One configuration within a region. It is settled bit by bit, as questions are put to it."""

    def __init__(
        self, region: Cond, preferences: Preferences = (), possible: Callable[[Cond], bool] | None = None
    ) -> None:
        """Of the preferences that conflict, the earlier wins."""
        self.region, self._possible = region, possible
        self.decided: dict[Cond, bool] = {TRUE: True}
        self.from_callees: dict[Cond, None] = {}  # The conditions that told one form of a callee from another.
        for cond, preferred in preferences:
            self.holds(cond, preferred)

    def holds(self, cond: Cond, preferred: bool = True) -> bool:
        value = self.decided.get(cond)
        if value is None:
            value, region = preferred, self.region & cond if preferred else self.region - cond
            if region is FALSE or (region is not self.region and self._possible and not self._possible(region)):
                value, region = not preferred, self.region - region
            self.region, self.decided[cond] = region, value
        return value

    @property
    def literals(self) -> list[Cond]:
        return list(dict.fromkeys(cond if value else ~cond for cond, value in self.decided.items() if cond is not TRUE))
