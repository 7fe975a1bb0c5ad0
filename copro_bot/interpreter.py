"""How a process that runs the analysis sets up Python."""

import gc
import sys


def prepare_interpreter() -> None:
    sys.setrecursionlimit(20_000)  # The limits on nesting are ours to enforce, with a reason.
    # The analysis allocates much and makes few cycles. A short job never reaches this, and a long one stays bounded.
    gc.set_threshold(1_500_000, 1, 1)
