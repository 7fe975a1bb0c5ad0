"""What is declared, used and only stored to, as the rules come to see it."""

import pytest
from kit import brief, checked, function, scanned, under

METHOD = "struct Shelf { int count; void take(const char *title); };\nvoid Shelf::take(const char *title) {"


def test_a_macro_around_the_name_of_each_parameter_declares_nothing_twice():
    wrapped = function(head="int f(int ATTR_UNUSED(id), void *ATTR_UNUSED(data))")
    assert not scanned('#include "config.h"' + under("A", wrapped)).findings
    assert brief(scanned(under("A", function(head="int f(int id, void *id)"))).findings)[0][:2] == ("duplicate", "id")


@pytest.mark.parametrize(("otherwise", "found"), [("", [("unused", "title", "!defined(A)")]), ("(void)title;", [])])
def test_the_parameter_of_a_method(otherwise, found):
    source = METHOD + under("A", "count = title[0];", otherwise) + "}\n"
    assert brief(scanned({"a.cpp": source}).findings) == found


def test_a_constructor_uses_its_parameter_before_its_body():
    source = "struct S { int n; S(int m); };\nS::S(int m) : n(m) {" + under("A", "n += m;") + "}\n"
    assert not scanned({"a.cpp": source}).findings


@pytest.mark.parametrize(("default", "found"), [(" = 0", []), ("", [("arguments", "f", "defined(B)")])])
def test_a_default_argument_on_the_definition_of_a_method(default, found):
    source = f"struct A {{ void f(int x); }};\nvoid A::f(int x{default}) {{ (void)x; }}\n"
    assert brief(scanned({"a.cpp": source + under("B", "void g(A a) { a.f(); }")}).findings) == found


@pytest.mark.parametrize(("sum", "found"), [("all |= g();", ["all"]), ("if ((all |= g())) g();", [])])
def test_a_sum_that_only_an_assertion_reads(sum, found):
    source = "#include <assert.h>\nint g(void);" + function("int all = 0;", sum, "assert(!all);")
    assert [each.entity.name for each in scanned(source).findings] == found


def test_a_nested_class_whose_body_stands_outside():
    def source(guard):
        body = under(guard, "class Pump::Valve { public: int open(); };")
        return {"a.cpp": "class Pump { class Valve; };" + body + under("A", "int Pump::Valve::open() { return 1; }")}

    assert not scanned(source("A")).findings
    found = checked(source("A"), source("defined(A) && defined(B)")).findings
    assert brief(found) == [("undeclared", "Valve", "defined(A) && !defined(B)")]


@pytest.mark.parametrize(("operand", "found"), [("ledger", ["ledger"]), ("zlib_state", [])])
def test_the_tag_of_a_struct_is_no_variable_of_a_library(operand, found):
    source = "#include <zlib.h>\nstruct ledger { int sum; };" + function(under("A", f"return {operand} != 0;"))
    assert [each.entity.name for each in scanned(source).findings] == found


@pytest.mark.parametrize(("name", "found"), [("g_spare", ["g_spare"]), ("sdk_spare", [])])
def test_a_variable_that_is_named_like_the_others_of_its_file(name, found):
    source = "#include <sdk.h>\nint g_one, g_two, g_three;" + under("A", f"int *last = &{name};")
    assert [each.entity.name for each in scanned(source).findings] == found


@pytest.mark.parametrize(("step", "found"), [("p = p->next", ["use-after-free"]), ("p = 0", [])])
def test_a_loop_that_frees_its_own_cursor(step, found):
    loop = under("A", f"for (struct item *p = all; p; {step}) free(p);")
    source = "#include <stdlib.h>\nstruct item { struct item *next; } *all;" + function(loop)
    assert [each.rule for each in scanned(source).findings] == found
