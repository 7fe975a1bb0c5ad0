"""C++ cases, each held to g++. A title ends in `: silent`, or in the rule, the name and the condition of its one error.

`IF_A(text)` stands for the text on a line of its own, between `#ifdef A` and `#endif`.
"""

import re
from pathlib import Path

import pytest
from kit import checked, configurations, gcc, holds, scanned, split, under, write

HERE = Path(__file__).parent


def guarded(text):
    while (start := text.find("IF_A(")) >= 0:
        opening = start + len("IF_A")
        ends = (at for at in range(opening, len(text)) if text[at] == ")")
        end = next(at for at in ends if text.count("(", opening, at + 1) == text.count(")", opening, at + 1))
        text = text[:start] + under("A", text[opening + 1 : end]) + text[end + 1 :]
    return text


def program(text):
    return split(guarded(text if text.startswith("---") else f"--- a.cpp\n{text}"))


def cases(name):
    parts = re.split(r"(?m)^=== (.+): (.+)\n", (HERE / name).read_text())[1:]
    rows = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    return [pytest.param(program(text), verdict, name == "linking.txt", id=title) for title, verdict, text in rows]


def errors(review):
    found = (each for each in review.findings if each.severity != "note" and each.rule != "unused")
    return {(each.rule, str(each.entity and each.entity.name), each.severity, each.condition) for each in found}


def expected(verdict):
    if verdict == "silent":
        return set()
    rule, name, condition = verdict.split(" ", 2)
    return {(rule, name, "error", re.sub(r"\w+", r"defined(\g<0>)", condition))}


@pytest.mark.parametrize(("files", "verdict", "links"), [*cases("lookup.txt"), *cases("linking.txt")])
def test_case(files, verdict, links, tmp_path):
    wanted = expected(verdict)
    review = scanned(files)
    assert errors(review) == wanted
    assert not review.skipped or "#define OPEN" in "".join(files.values())
    write(tmp_path, files)
    sources = [path for path in files if not path.endswith(".h")]
    flags = ["-shared", "-fPIC", "-Wl,--no-undefined", "-o", "out.so"] if links else ["-fsyntax-only"]
    for options in configurations("AB" if "#ifdef B" in "".join(files.values()) else "A"):
        said = gcc(tmp_path, options, "-w", "-fno-rtti", *flags, *sources)
        assert ("error" in said.replace("-Werror", "")) == any(holds(each[-1], options) for each in wanted), said


HEADER = '--- c.h\nstruct B { %s };\nstruct C : B { void g(); };\nextern C c;\n--- a.cpp\n#include "c.h"\n%s\n'


@pytest.mark.parametrize(
    ("before", "after", "user", "verdict"),
    [
        ("int n;", "IF_A(int n;)", "void C::g() { n = 1; }", "undeclared n !A"),
        ("int n;", "IF_A(int n;)", "void C::g() { this->n = 1; }", "undeclared n !A"),
        ("int n;", "IF_A(int n;)", "int f() { return c.n; }", "undeclared n !A"),
        ("static int n;", "IF_A(static int n;)", "int f() { return C::n; }", "undeclared n !A"),
        ("int n;", "", "void C::g() { IF_A(n = 1;) }", "undeclared n A"),
        ("void f();", "void f(int);", "void C::g() { IF_A(f();) }", "arguments f A"),
        ("void f(int = 0);", "void f(int);", "void h() { IF_A(c.f();) }", "arguments f A"),
        ("B(int);", "B(int, int);", "IF_A(B b(1);)", "arguments B A"),
        ("enum class E { x, y };", "enum class E { x, IF_A(y) };", "auto e = B::E::y;", "undeclared y !A"),
        ("virtual void f();", "IF_A(virtual void f();)", "struct D : C { void f() override; };", "undeclared f !A"),
        ("int n;", "IF_A(int n;)", "void C::g() { IF_A(n = 1;) }", "silent"),
    ],
)
def test_a_change_to_a_class_reaches_its_untouched_users(before, after, user, verdict):
    assert errors(checked(program(HEADER % (before, user)), program(HEADER % (after, user)))) == expected(verdict)


@pytest.mark.parametrize(
    ("text", "part", "verdict"),
    [
        ("namespace a { int n; }\n%s\nint f() { return n; }\n", "using namespace a;", "undeclared n !A"),
        ("namespace a { int n; }\nnamespace b { %s }\nint f() { return b::n; }\n", "int n;", "undeclared n !A"),
        ("struct B { int n; };\nstruct C %s { int f(); };\nint C::f() { return n; }\n", ": B", "undeclared n !A"),
        (
            '--- c.h\nnamespace a {\n  extern int n;\n}\n%s\n--- c.cpp\n#include "c.h"\n'
            '--- a.cpp\n#include "c.h"\nint f() { return n; }\n',
            "using namespace a;",
            "undeclared n !A",
        ),
        (
            '--- c.h\nstruct C { void f(); };\n--- c.cpp\n#include "c.h"\n%s\n'
            '--- a.cpp\n#include "c.h"\nvoid g(C c) { c.f(); }\n',
            "void C::f() {}",
            "undefined f !A",
        ),
    ],
)
def test_a_new_guard_reaches_untouched_users(text, part, verdict):
    assert errors(checked(program(text % part), program(text % f"IF_A({part})"))) == expected(verdict)


def test_an_unread_base_leaves_a_doubt_about_a_variable_and_excuses_a_method():
    text = "#include <sdk.h>\nstruct C : Sdk { IF_A(int n; void m();) void f() { n = 1; m(); } };\n"
    (finding,) = scanned(program(text)).findings
    assert (finding.severity, finding.entity.name) == ("warning", "n")
    assert "`Sdk`" in finding.message
