"""A callee in another file of the program frees, dereferences or returns null in some configurations."""

import pytest
from kit import brief, checked, scanned, under

HEADER = "--- b.h\n#include <stdlib.h>\nvoid sink(int *p);\nint *make(void);\n"
FREES_AGAIN = "void f(void) { int *p = malloc(4); sink(p); free(p); }"


def program(callee, caller):
    return f'{HEADER}--- b.c\n#include "b.h"\n{callee}\n--- a.c\n#include "b.h"\n{caller}\n'


def sink(body):
    return f"void sink(int *p)\n{{\n(void)p;{body}\n}}"


def make(body):
    return f"int *make(void)\n{{\nstatic int n;(void)n;{body}\n}}"


@pytest.mark.parametrize(
    ("callee", "caller", "found"),
    [
        (sink(under("A", "free(p);")), FREES_AGAIN, [("double-free", "p", "defined(A)")]),
        (sink(under("A", "p[0] = 1;")), FREES_AGAIN, []),
        (under("A", sink("free(p);"), sink("")), FREES_AGAIN, [("double-free", "p", "defined(A)")]),
        (sink(under("A", "free(p);")), "void f(void) { int *p = malloc(4); sink(p); }", [("leak", "p", "!defined(A)")]),
        (sink(under("A", "free(p);")), FREES_AGAIN.replace("free(p);", under("!defined(A)", "free(p);")), []),
        (
            make(under("A", "return &n;", "return NULL;")),
            "int f(void) { int *p = make(); return *p; }",
            [("null-dereference", "p", "!defined(A)")],
        ),
        (make(under("A", "return &n;", "return NULL;")), "int f(void) { int *p = make(); return p ? *p : 0; }", []),
    ],
    ids=range(7),
)
def test_a_callee_in_another_file(callee, caller, found):
    assert brief(scanned(program(callee, caller)).findings) == found


def test_a_change_to_the_callee_alone_reaches_its_callers():
    before, after = (program(sink(under("A", body)), FREES_AGAIN) for body in ("p[0] = 1;", "free(p);"))
    (finding,) = checked(before, after).findings
    assert (finding.rule, finding.path, finding.condition) == ("double-free", "a.c", "defined(A)")


def test_the_build_chooses_the_file():
    files = (
        "--- Makefile\nOBJS = a.o\nifdef HEAP\nOBJS += heap.o\nelse\nOBJS += pool.o\nendif\n"
        "app: $(OBJS)\n\t$(CC) -o $@ $^\n"
        f'{HEADER}--- heap.c\n#include "b.h"\n{sink("free(p);")}\n--- pool.c\n#include "b.h"\n{sink("")}\n'
        f'--- a.c\n#include "b.h"\n{FREES_AGAIN}\n'
    )
    (finding,) = scanned(files).findings
    assert (finding.rule, finding.path) == ("double-free", "a.c")
    assert any("HEAP" in switch for switch in finding.switches)
