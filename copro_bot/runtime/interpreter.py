"""How a process that runs the analysis sets up Python."""

import gc
import sys

_BLOCKS_TOLERATED = 10_000_000  # About 900 MiB. Most of a review's objects stay in use, so collecting frees little.
_BLOCKS_BETWEEN_COLLECTIONS = 4_000_000
_BLOCKS_KEPT = 5_000_000  # About 450 MiB, which leaves as much again for one large job.
_limit = [_BLOCKS_TOLERATED]


def prepare_interpreter() -> None:
    sys.setrecursionlimit(20_000)  # The limits on nesting are ours to enforce, with a reason.
    gc.set_threshold(_BLOCKS_TOLERATED * 2, 1, 1)  # Left to itself, the collector takes a fifth of the time.


def sweep() -> None:
    """For the end of a job, when most that it made is garbage. What earlier jobs kept is not looked at again."""
    gc.collect(0)
    _make_room()


def has_grown() -> bool:
    """Whether a process that goes from job to job should now let go of what it keeps."""
    return sys.getallocatedblocks() > _BLOCKS_KEPT


def tidy() -> None:
    """For a long job to call between two files, when least is in use. A short job never collects."""
    if sys.getallocatedblocks() > _limit[0]:
        collect()


def collect() -> None:
    gc.collect()
    _make_room()


def _make_room() -> None:
    _limit[0] = max(_BLOCKS_TOLERATED, sys.getallocatedblocks() + _BLOCKS_BETWEEN_COLLECTIONS)
