"""Work that can stop anywhere and still be of use takes only a share of the time that is left."""

from __future__ import annotations

from copro_bot.runtime.deadline import seconds_left


class Share:
    def __init__(self, fraction: float) -> None:
        self._reserve = seconds_left() * (1 - fraction)
        self.ran_out = False

    def is_left(self) -> bool:
        self.ran_out |= seconds_left() < self._reserve
        return not self.ran_out
