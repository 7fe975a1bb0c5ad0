"""The benchmarks' own arithmetic, and their use of gcc as a judge."""

from pathlib import Path

import pytest
import score
from suites.builds import Build
from suites.coverage import changed_lines, measure
from suites.labels import is_ranked, points_at
from suites.planted import plant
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


def test_the_manual_describes_every_suite():
    manual = Path(score.__file__).with_name("README.md").read_text()
    assert [name for name in score.SUITES if f"\n| `{name}` |" not in manual] == []


def test_apfd():
    assert apfd([1], 10) == pytest.approx(0.95)
    assert apfd([2, 4], 4) == pytest.approx(0.375)


def test_the_first_fault_needs_every_option_of_a_term():
    rows = [{"A": True, "B": 0}, {"A": True}, {"A": True, "B": True}]
    assert first_fault([3, 2, 1], rows, {"faulty": [{"A": True, "B": False}]}) == 3


@pytest.mark.parametrize(
    "place, hit",
    [
        (("a.c", 13, ""), True),
        (("a.c", 14, "'ports'"), False),
        (("a.c", 90, "no 'port'"), True),
        (("b.c", 10, ""), False),
    ],
)
def test_finding_counts_by_its_line_or_its_name(place, hit):
    finding = dict(zip(("path", "line", "message"), place, strict=True), entity=None)
    assert points_at(finding, {"path": "a.c", "line": 10, "entity": "port"}) is hit


def test_ranked_needs_every_option_among_the_first_three_and_few_changes():
    def ranked(*configurations):
        report = {"configurations": [{"options": each, "changes": each} for each in configurations]}
        return is_ranked(report, {"config": {"A": 2, "B": False, "BOARD": "red"}})

    right = {"A": True, "B": 0}
    assert ranked({}, {}, right)
    assert not ranked({"A": True}, {"A": True, "B": True}, right | dict.fromkeys("CDEFGHI", True), right)


def test_planting_guards_one_line(repo):
    base = repo.commit({"a.h": "int a;\nint b;\nlong b;\n"})
    commit = plant(repo.path, {"base": base, "path": "a.h", "guard": [r"\sb;", "B"]})
    assert repo.git("show", f"{commit}:a.h") == "int a;\n#ifdef B\nint b;\n#endif\nlong b;"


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
