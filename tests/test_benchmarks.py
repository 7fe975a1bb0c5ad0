"""The benchmarks' own arithmetic, and their use of gcc as a judge."""

import shutil
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))

from suites.builds import Build
from suites.coverage import changed_lines, measure
from suites.ranking import apfd, first_fault

HEADER = """#ifdef USE_TLS
#define SECURE
#endif
#ifdef BROKEN
#error not supported
#endif
"""
CODE = """#include "options.h"
#include <absent/library.h>
int always; /* A comment
#ifdef NOT_A_DIRECTIVE */
#ifdef SECURE
int tls;

int more_tls;
#elif defined(_WIN32)
int elsewhere;
#else /* over
two lines */
int plain;
#endif
#ifdef BROKEN
int never;
#endif
"""


def test_apfd():
    assert apfd([1], 10) == pytest.approx(0.95)
    assert apfd([2, 4], 4) == pytest.approx(0.375)


def test_the_first_fault_needs_every_option_of_a_term():
    rows = [{"A": True, "B": 0}, {"A": True}, {"A": True, "B": True}]
    assert first_fault([3, 2, 1], rows, {"faulty": [{"A": True, "B": False}]}) == 3


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(
    "ranked, compiled",
    [
        ([], 4),
        ([{"USE_TLS": True}], 5),
        ([{"USE_TLS": True}, {"USE_TLS": False}], 6),
        ([{"USE_TLS": True, "_WIN32": True}], 0),
        ([{"BROKEN": True}], 0),
    ],
)
def test_coverage_counts_what_gcc_reads_here_without_an_error(repo, tmp_path, ranked, compiled):
    repo.commit({"options.h": HEADER})
    commit = repo.commit({"main.c": CODE})
    build = Build(repo.path, {"header": "settings.h", "flags": []}, tmp_path / "stubs")
    lines = measure(build, changed_lines(repo.path, commit), [{"options": each, "changes": each} for each in ranked])
    assert dict(lines) == {"changed": 8, "reachable": 6, "compiled": compiled, "by_default": 4}
