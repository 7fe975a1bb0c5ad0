"""Code that an `#if` cuts in an unusual place. Findings must hold just where gcc complains."""

import pytest
from kit import checked, configurations, function, gcc, holds, scanned, under, write

ASSERT = "#include <assert.h>\n"
TWO_BODIES = "int f(int x)" + under("A", "{ return x; }", "{\n(void)x;\nreturn @;\n}")
TWO_HEADS = under("A", "int f(int x, int y)", "int g(int x)") + "{\n(void)x;\n@\nreturn 0;\n}\n"
TWO_OPENINGS = under("A", "int f(int x, int y)\n{\n(void)y;", "int g(int x)\n{") + "int z = x;\nreturn z;\n}\n"
PACKED = under("__ICCARM__", "#define PACKED __packed", "#define PACKED __attribute__((packed))")
ADD = "enum { QUIET = 4 };\nint add(int id, int flags);"


def body(*statements):
    return "int next(void);\nint f(int x)\n{\n(void)x;\n" + "\n".join(statements) + "\n}\n"


FIRING = {
    "a name in the second body": ("undeclared", "error", TWO_BODIES.replace("@", "y")),
    "a parameter of one head": ("undeclared", "error", TWO_HEADS.replace("@", "(void)y;")),
    "a member of a packed struct": (
        "undeclared",
        "error",
        PACKED + "typedef struct PACKED { struct PACKED { int n; } in; } box; box b;" + function(under("A", "b.n++;")),
    ),
    "a constant as an argument": ("arguments", "error", ADD + function(under("A", "add(1, QUIET, 0);"))),
    "an empty enum": ("syntax", "error", f"enum kind {{ {under('A', 'ONE,')} {under('B', 'TWO,')} }};"),
    "a stray break": (
        "syntax",
        "error",
        body(under("A", "while (x) {"), "if (x) break;", under("A", "}"), "return 0;"),
    ),
    "a break in one arm": ("syntax", "error", body(under("A", "if (x) { break; }"), "return 0;")),
    "a bare static": (
        "syntax",
        "warning",
        under("A", "#define LOCK(n) int n __attribute__((unused))", "#define LOCK(n)") + "static LOCK(lock);",
    ),
    "an arm without a return": ("missing-return", "warning", body(under("A", "return 1;", "x++;"))),
    "a return under an if": ("missing-return", "warning", body("if (x) return 1;", under("A", "else return 2;"))),
    "a call that returns": ("missing-return", "warning", body(under("A", "return 1;", "next();"))),
    "a macro that returns": (
        "missing-return",
        "warning",
        under("A", "#define DONE(v) do { return v; } while (0)", "#define DONE(v) do { } while (0)") + body("DONE(x);"),
    ),
    "used only by assert": ("unused", "warning", ASSERT + function("int x = 1; assert(x);")),
    "declared only without NDEBUG": ("undeclared", "error", ASSERT + under("A", "int x;") + function("assert(x);")),
}
SILENT = {
    "a body in each arm": TWO_BODIES.replace("@", "x"),
    "two heads": TWO_HEADS.replace("@", under("A", "(void)y;")),
    "two heads, each with its brace": TWO_OPENINGS,
    "an enum with one constant for sure": f"enum kind {{ {under('A', 'ONE,')} LAST }};",
    "a break in a loop without braces": body("while (x) if (x > 1) x--;", under("A", "else break;"), "return 0;"),
    "a break in either loop": body(under("A", "while (x) {", "for (;;) {"), "break;", "}", "return 0;"),
    "an endless loop": body(under("A", "return 1;", "for (;;) next();")),
    "a call that never returns": "_Noreturn void die(void);" + body(under("A", "return 1;", "die();")),
    "a return in each branch": body(under("A", "return 1;", "if (x) return 2; else return 3;")),
    "a jump to a return": body("goto out;", "out:", under("A", "return 1;", "return 2;")),
    "NDEBUG switched off": "#undef NDEBUG\n" + ASSERT + function("int x = 1; assert(x--);"),
    "a value that assert vouches for": ASSERT + body("int y; if (x) y = 1; else { assert(0); y = 0; } return y;"),
}


def complaint(folder, options):
    return gcc(folder, options, "-c", "-o", "a.o", "a.c")


def cases(text):
    return configurations([name for name in "AB" if f"def {name}" in text] + ["NDEBUG"] * (ASSERT in text))


@pytest.mark.parametrize("name", FIRING)
def test_it_fires_just_where_gcc_complains(name, tmp_path):
    rule, severity, text = FIRING[name]
    write(tmp_path, {"a.c": text + "\n"})
    review = scanned({"a.c": text})
    [finding] = review.findings
    assert (finding.rule, finding.severity, review.skipped) == (rule, severity, ())
    for options in cases(text):
        assert bool(complaint(tmp_path, options)) == holds(finding.condition, options), options


@pytest.mark.parametrize("name", SILENT)
def test_a_near_miss_is_silent(name, tmp_path):
    write(tmp_path, {"a.c": SILENT[name] + "\n"})
    review = scanned({"a.c": SILENT[name]})
    assert (review.findings, review.skipped) == ((), ())
    assert not any(complaint(tmp_path, options) for options in cases(SILENT[name]))


@pytest.mark.parametrize("loop", ["EACH(x) { @ }", "each_item(x) @", "BEGIN_LOOP; @ END_LOOP;"])
def test_a_macro_that_we_lack_may_open_a_loop(loop):
    assert not scanned(
        {"a.c": "#include <list.h>\n" + body(loop.replace("@", under("A", "break;")), "return 0;")}
    ).findings


@pytest.mark.parametrize(
    ("argument", "count"), [("n++", 1), ("(n = 2)", 1), ('sscanf("", "", &n) == 1', 1), ("n == 1", 0), ("n >= 1", 0)]
)
def test_an_effect_inside_assert(argument, count):
    findings = scanned({"a.c": f"{ASSERT}#include <stdio.h>\nint n;" + function(f"assert({argument});")}).findings
    assert [(each.rule, each.condition) for each in findings] == [("assert-effect", "defined(NDEBUG)")] * count


@pytest.mark.parametrize(
    ("test", "default", "count"), [("SIZE > 1", 4, 1), ("SIZE > 1", 1, 0), ("defined(SIZE) && SIZE > 1", 4, 0)]
)
def test_a_setting_that_is_tested_before_it_gets_its_default(test, default, count):
    early, late = under(test, "int big;"), f"#ifndef SIZE\n#define SIZE {default}\n#endif\n"
    findings = checked({"a.c": late + early}, {"a.c": early + late}).findings
    assert [(each.entity.name, each.severity) for each in findings] == [("SIZE", "warning")] * count


@pytest.mark.parametrize(("flags", "count"), [("-Wundef", 1), ("-Wall", 0), ("-Wundef -DLEVEL=1", 0)])
def test_an_undefined_macro_in_a_condition_matters_only_to_a_build_that_warns_of_it(flags, count):
    before = {"Makefile": f"CFLAGS = {flags}\nall: a.o\n", "a.c": "int a;\n"}
    findings = checked(before, before | {"a.c": "int a;" + under("LEVEL >= 1", "int b;")}).findings
    assert [each.entity.name for each in findings] == ["LEVEL"] * count


def test_a_setting_stays_one_when_its_header_is_first_included_under_an_option():
    defaults = "#ifndef D_H\n#define D_H\n#ifndef LEVEL\n#define LEVEL 1\n#endif\n#endif\n"
    definer = under("A", '#include "d.h"') + '#include "d.h"' + under("LEVEL > 1", "int x;")
    user = '#include "d.h"\nextern int x;' + function(under("LEVEL > 1", "x++;"))
    assert not scanned({"d.h": defaults, "x.c": definer, "a.c": user}).findings


def test_an_unknown_attribute_after_a_prototype_does_not_cost_the_declaration():
    head = "#include <lib.h>" + under("A", "extern void Trace(const char *, ...) _X_PRINTF(1, 2);")
    [finding] = scanned({"a.c": head + function('Trace("");')}).findings
    assert (finding.entity.name, finding.entity.kind, finding.condition) == ("Trace", "function", "!defined(A)")


def test_a_bare_static_among_many_forms_of_a_macro():
    forms = "".join(
        f"#elif KIND == {n}\n#define LOCK(x) int *x = (int *)&x + {n}, *p{n} = (int *)&x\n" for n in range(1, 20)
    )
    findings = scanned(
        {"a.c": f"#ifdef NONE\n#define LOCK(x)\n{forms}#else\n#define LOCK(x) int x\n#endif\nstatic LOCK(a);"}
    ).findings
    assert [(each.severity, each.condition) for each in findings if each.rule == "syntax"] == [
        ("warning", "defined(NONE)")
    ]


SOMETIMES_A_MACRO = under("!defined(__GNUC__)", "#define __attribute__(x) __attribute__(x)")
ALIGNED = under("__GNUC__", "#define ALIGNED(n) __attribute__((aligned(n)))") + "#define SIZE (2 * 8)\n"
READABLE = {
    "an attribute that is a macro for some compilers": {
        "a.c": SOMETIMES_A_MACRO + function("static int __count __attribute__((unused)) = 1;", "@@")
    },
    "an attribute with an argument in a struct's head": {
        "a.c": ALIGNED + "typedef struct ALIGNED(SIZE) { int n; } box;" + function("@@")
    },
    "a prototype that a macro makes": {"a.c": "static taskPROTO(idle, arguments);" + function("@@")},
    "a macro in lower case that takes a type": {
        "a.c": "#include <sdk.h>" + function("char *p = plain_cast(const char *, 0); (void)p;", "@@")
    },
    "padding between bit-fields": {"a.c": "struct s { uint32_t on : 1; uint32_t : 9; int : 2; };" + function("@@")},
    "a variable at an address": {"a.c": "char flash[8] @ 0x1000;" + function("@@")},
    "an array of pointers after new": {"a.cpp": function("delete[] new void *[2];", "@@")},
    "a class in a header that nothing includes": {
        "a.h": "class base {};\nclass box : public base { public: int n; };" + function("@@")
    },
}


@pytest.mark.parametrize("name", READABLE)
def test_it_is_read_whole(name):
    [(path, text)] = READABLE[name].items()
    review = scanned({path: under("A", "int depth;") + text.replace("@@", "depth++;")})
    assert (review.skipped, [each.entity.name for each in review.findings]) == ((), ["depth"])


def test_a_missing_bracket_is_reported_where_it_opens():
    [finding] = scanned({"a.c": "int f(int x)\n{\n#ifdef A\nif ((x) {\nx++;\n}\n#endif\nreturn x;\n}\n"}).findings
    assert (finding.line, finding.message) == (4, "`(` is never closed")


@pytest.mark.parametrize(("head", "rules"), [("__asm void", []), ("static __asm int", []), ("void", ["syntax"])])
def test_a_function_in_assembly_is_not_read_as_c(head, rules):
    source = under("MPU", f"{head} enter(int mode)\n{{\n    push {{r0}}\n    svc #2\n}}") + function(
        under("MPU", "enter(1);")
    )
    review = scanned(source)
    assert [each.rule for each in review.findings] == rules
    assert rules or not review.skipped
