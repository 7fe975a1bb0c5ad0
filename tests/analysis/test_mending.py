"""The `#if` that is offered for an error. gcc says whether it mends the build."""

import json
import time

import pytest
from kit import build, configurations, scanned, split, tree, write

from copro_bot.analysis.mending import edited, with_guards
from copro_bot.report.causes import causes
from copro_bot.run import Run
from copro_bot.settings import Settings

DECLARED = "#ifdef A\nint a, b;\n#endif\n"
USE = "void f(void)\n{\n    a = 1;\n}\n"
SWITCH = (
    "enum { X,\n#ifdef A\nY,\n#endif\n};\nint c;\n"
    "void f(void)\n{\nswitch (c) {\ncase X: %s\ncase Y:\nc--;\nbreak;\n}\n}\n"
)
MENDED = {
    "a case": (SWITCH % "break;", "#ifdef A", [(11, 13)]),
    "a statement": (DECLARED + USE, "#ifdef A", [(6, 6)]),
    "the project's macro": (
        "#define ON(x) (x + 0)\n#if ON(A) /* why */\nint a;\n#endif\n" + USE,
        "#if ON(A)",
        [(7, 7)],
    ),
    "an else": ("#ifdef A\n#else\nint a;\n#endif\n" + USE, "#ifndef A", [(7, 7)]),
    "two guards": ("#ifdef A\n#ifdef B\nint a;\n#endif\n#endif\n" + USE, "#if defined(A) && defined(B)", [(8, 8)]),
    "neighbours share one, and later uses get theirs": (
        DECLARED + "int c;\nvoid f(void)\n{\n    a = 1;\n    b = 2;\n    c = 3;\n    a++;\n}\n",
        "#ifdef A",
        [(7, 8), (10, 10)],
    ),
    "a body without braces goes with its if": (
        DECLARED + "int c;\nvoid f(void)\n{\n    if (c)\n        a = 1;\n    c = 0;\n}\n",
        "#ifdef A",
        [(7, 8)],
    ),
    "a definition outside its users' guard": (
        DECLARED + "static int get(void)\n{\n    return a;\n}\n#ifdef A\nint f(void) { return get(); }\n#endif\n",
        "#ifdef A",
        [(4, 7)],
    ),
}
LEFT = {
    "it would leave a variable unused": DECLARED + "void f(void)\n{\n    int n = 1;\n    a = n;\n}\n",
    "it would take the return away": DECLARED + "int f(void)\n{\n    return a;\n}\n",
    "it would take an else away": DECLARED + "int c;\nvoid f(void)\n{\n    if (a)\n        c++;\n    else c--;\n}\n",
    "the test holds without the name": DECLARED + "int c;\nvoid f(void)\n{\n    if (c || a)\n        c++;\n}\n",
    "another case falls into it": SWITCH % "",
    "others may link to the table": DECLARED + "int c;\nint *table[] = {\n    &c,\n    &a,\n};\n",
    "the line holds other code": DECLARED + "int c;\nvoid f(void)\n{\n    c = 2; a = 1;\n}\n",
}


def guards(files, run=None):
    findings = with_guards(scanned(files), tree(files), Settings(), run or Run()).findings
    errors = [each for each in findings if each.severity == "error"]
    return {guard for cause in causes(errors) for guard in cause.guards or [None]}


@pytest.mark.parametrize("files, directive, lines", MENDED.values(), ids=MENDED)
def test_the_guard_mends_every_configuration(tmp_path, files, directive, lines):
    (guard,) = guards(files)
    assert (guard.directive, [(each.first, each.last) for each in guard.around]) == (directive, lines)
    head = edited(tree(files), guard).head
    write(tmp_path, {path: head.read(path).decode() for path in split(files)})
    assert {build(tmp_path, files, options) for options in configurations("AB")} == {""}


def test_a_missing_include_is_advised_and_not_a_guard_that_drops_the_new_line():
    files = (
        '--- a.h\nextern int a;\n--- b.c\nint a;\n--- a.c\n#include <stddef.h>\n#ifdef A\n#include "a.h"\n#endif\n'
        + USE
    )
    (include,) = guards(files)
    assert (include.directive, include.around[0].first) == ('#include "a.h"', 2)


def test_each_finding_carries_only_its_own_part_of_the_edit():
    files = {
        f"f{number}.c": (DECLARED + USE).replace("int a, b", "static int a").replace("f(", f"f{number}(")
        for number in range(5)
    }
    findings = with_guards(scanned(files), tree(files), Settings(), Run()).findings
    assert [[lines.path for lines in each.guard.around] for each in findings if each.guard] == [
        [path] for path in files
    ]


@pytest.mark.parametrize("files", LEFT.values(), ids=LEFT)
def test_no_guard_is_offered_that_does_harm(files):
    assert guards(files) == {None}


def test_no_guard_is_offered_that_there_was_no_time_to_check():
    assert guards(DECLARED + USE, Run(time_budget=1, started=time.time() - 5)) == {None}


def test_check_says_how_to_mend_and_edits_nothing(repo):
    repo.commit({"a.c": DECLARED})
    repo.stage({"a.c": DECLARED + USE})
    assert "  mend with: `#ifdef A` and `#endif` around a.c:6\n" in repo.bot("check").stdout
    (finding,) = json.loads(repo.bot("check", "--format", "json").stdout)["findings"]
    assert finding["guard"] == {"directive": "#ifdef A", "around": [{"path": "a.c", "first": 6, "last": 6}]}
    assert (repo.path / "a.c").read_text() == DECLARED + USE
