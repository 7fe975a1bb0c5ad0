"""Words that the grammar does not know cost no function its findings."""

import pytest
from kit import brief, function, scanned, under

FAULT = under("A", "int n = 0;") + "n++;"
QUALIFIED = "#ifdef SDCC\n#define FAR __xdata\n#elif defined(ZILOG)\n#define FAR _Far\n#else\n#define FAR\n#endif\n"


@pytest.mark.parametrize(
    "declaration",
    ["FAR struct s *p = 0;", "FAR const struct s *p = 0;", "FAR volatile int *p = 0;", "FAR const char *p = 0;"],
)
def test_a_qualifier_that_only_another_compiler_has(declaration):
    review = scanned(QUALIFIED + "struct s { int m; };" + function(declaration, FAULT, "return p != 0;"))
    assert (brief(review.findings), review.skipped) == ([("undeclared", "n", "!defined(A)")], ())


def test_a_qualifier_before_a_type_that_is_a_name():
    head = "typedef int byte;\nint f(FAR byte *p, FAR const byte *q)"
    review = scanned(
        QUALIFIED.replace("_Far", "rom") + function("static FAR byte b[2];", FAULT, "return b == p + *q;", head=head)
    )
    assert (brief(review.findings), review.skipped) == ([("undeclared", "n", "!defined(A)")], ())


def test_a_macro_that_is_a_name_or_nothing_still_uses_the_name():
    text = under("A", "int total;") + under("B", "#define COUNT total", "#define COUNT") + function("COUNT;")
    assert brief(scanned(text).findings) == [("undeclared", "total", "defined(B) && !defined(A)")]


@pytest.mark.parametrize("head", ["EXPORT int f(void)", "int f(void) NOTHROW", "static __init int NOINLINE f(void)"])
def test_an_attribute_macro_that_nothing_defines(head):
    review = scanned(function(FAULT, head=head) + "void *user = f;\n")
    assert (brief(review.findings), review.skipped) == ([("undeclared", "n", "!defined(A)")], ())


def test_a_loop_that_a_macro_heads():
    review = scanned(function("int i = 0; each_item(i) {", FAULT, "}"))
    assert (brief(review.findings), review.skipped) == ([("undeclared", "n", "!defined(A)")], ())


@pytest.mark.parametrize(("tested", "severities"), [("PROFILE", ["warning"]), ("TIMING", [])])
def test_an_enumerator_that_an_option_replaces(tested, severities):
    source = "enum page { HOME, PROFILE };" + under(tested, "int timed;")
    assert [each.severity for each in scanned(source).findings] == severities


def test_an_enumerator_that_is_also_its_own_macro():
    assert not scanned("enum page { HOME,\n#define HOME HOME\n};" + under("HOME", "int home;")).findings


def test_a_librarys_macros_that_open_and_close_each_function():
    cases = "".join(f"START({name}) {{\n{FAULT}\n}} END\n" for name in ("one", "two", "three"))
    review = scanned(f"#include <kit.h>\n{cases}")
    assert [(each.entity.name, each.within) for each in review.findings] == [
        ("n", it) for it in ("one", "two", "three")
    ]


def test_a_macro_in_small_letters_before_a_type_of_the_c_library():
    code = (
        "#include <stddef.h>"
        + under("A", "public_api size_t copy(char *to);")
        + function(under("A", "copy(0);"), under("B", "copy(0);"))
    )
    assert [each.condition for each in scanned(code).findings] == ["defined(B) && !defined(A)"]


def test_a_missing_file_may_hold_an_initializer():
    table = under("A", 'char text[] =\n#include "made.h"\n;')
    assert not scanned(table).findings
    assert [each.rule for each in scanned(table.replace('#include "made.h"', "")).findings] == ["syntax"]


def test_a_comma_that_is_lost_between_two_constants():
    def found(last):
        table = "void *table[] = {\nNULL," + under("A", f"NULL{last}") + "NULL\n};\n"
        return [(each.message, each.condition) for each in scanned("#define NULL (0)\n" + table).findings]

    assert (found(","), found("")) == ([], [("`,` is missing before `NULL`", "defined(A)")])
