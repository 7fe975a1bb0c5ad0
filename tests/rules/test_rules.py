"""Each case is built by gcc in every configuration of A and B. Our findings must hold just where gcc complains."""

import pytest
from kit import brief, build, configurations, files, function, holds, scanned, split, under, write

SINK = "void sink(int x) { (void)x; }\n"
STRUCT = f"struct s {{ int always; {under('A', 'int sometimes;')} }};\n"
CALLER = files(g_h="void g(void);", g_c=under("A", "void g(void) {}"), a_c='#include "g.h"' + function("g();"))
FIRING = {
    "local": ("undeclared", "x", function(under("A", "int x = 1; (void)x;"), under("B", "(void)x;"))),
    "local of a closed block": ("undeclared", "x", function("{ int x = 1; (void)x; }", under("B", "(void)x;"))),
    "parameter": (
        "undeclared",
        "y",
        function("(void)x;", under("A", "(void)y;"), "(void)y;", head=f"int f(int x {under('A', ', int y')})"),
    ),
    "global": ("undeclared", "count", under("A", "int count;") + function("count++;")),
    "function": ("undeclared", "g", under("A", "void g(void) {}") + function(under("B", "g();"))),
    "function further down": ("undeclared", "g", function(under("B", "g();")) + "int g(void) { return 1; }"),
    "type": ("undeclared", "word", under("A", "typedef int word;") + "word value;"),
    "struct body": (
        "undeclared",
        "s",
        under("A", "struct s { int x; };") + function("return p->x;", head="struct s;\nint f(struct s *p)"),
    ),
    "constant": ("undeclared", "TWO", f"enum {{ ONE, {under('A', 'TWO')} }};" + function("return TWO;")),
    "label": ("undeclared", "out", function("goto out;", under("A", "out:"))),
    "macro": ("undeclared", "SIZE", under("A", "#define SIZE 4") + "int table[SIZE];"),
    "macro that was undefined": ("undeclared", "SIZE", "#define SIZE 4" + under("A", "#undef SIZE") + "int t[SIZE];"),
    "option as a value": ("undeclared", "A", under("A", "int one = A;") + under("B", "int two = A;")),
    "field": ("undeclared", "sometimes", STRUCT + function("return p->sometimes;", head="int f(struct s *p)")),
    "field through a chain": (
        "undeclared",
        "sometimes",
        STRUCT
        + "typedef struct { union { struct s *all[2]; }; } box; box *get(box *b) { return b; }"
        + function("return (*get(0)).all[1]->sometimes;"),
    ),
    "field through a cast": (
        "undeclared",
        "sometimes",
        STRUCT + function("return ((struct s *)p)->sometimes;", head="int f(void *p)"),
    ),
    "designated field": ("undeclared", "sometimes", STRUCT + "struct s value = { .always = 1, .sometimes = 2 };"),
    "derived macro": (
        "undeclared",
        "x",
        under("defined(A) && !defined(B)", "#define C") + under("C", "int x;") + function("x++;"),
    ),
    "declared by a macro": (
        "undeclared",
        "x",
        under("A", "#define STATE int x = 0;", "#define STATE") + function("STATE (void)x;"),
    ),
    "pasted name": (
        "undeclared",
        "up_count",
        "#define COUNT(n) int n##_count;" + under("A", "COUNT(up)") + function("up_count++;"),
    ),
    "X-macro": (
        "undeclared",
        "K_TWO",
        files(
            a_c='#define X(n) K_##n,\nenum {\n#include "k.def"\n};' + function("return K_TWO;"),
            k_def="X(ONE)" + under("A", "X(TWO)"),
        ),
    ),
    "conditional include": (
        "undeclared",
        "word",
        files(a_c=under("A", '#include "w.h"') + "word value;", w_h="typedef int word;"),
    ),
    "split braces": ("undeclared", "x", function(under("A", "{"), "int x = 1; (void)x;", under("A", "}"), "(void)x;")),
    "unused local": ("unused", "x", function("int x = 1;", under("A", "(void)x;"))),
    "set but unused": ("unused", "x", function("int x; x = 1;", under("A", "return x;"))),
    "shadowed": ("unused", "x", function("int x = 1; {", under("A", "int x = 2;"), "return x; }")),
    "unused parameter": ("unused", "x", function(under("A", "return x;"), head="int f(int x)")),
    "unused label": ("unused", "out", function(under("A", "goto out;"), "out:")),
    "unused function": ("unused", "g", "static void g(void)\n{\n}\n" + function(under("A", "g();"))),
    "unused global": ("unused", "count", "static int count;" + function(under("A", "return count;"))),
    "dropped argument": (
        "unused",
        "x",
        SINK + under("A", "#define LOG(v) sink(v)", "#define LOG(v)") + function("int x = 1; LOG(x);"),
    ),
    "two locals": ("duplicate", "x", function("int x = 1; (void)x;", under("A", "int x = 2; (void)x;"))),
    "local and parameter": (
        "duplicate",
        "x",
        function("(void)x;", under("A", "int x = 2; (void)x;"), head="int f(int x)"),
    ),
    "two functions": ("duplicate", "g", under("A", "void g(void) {}") + under("B", "void g(void) {}")),
    "two fields": ("duplicate", "x", f"struct s {{ int x; {under('A', 'long x;')} }};"),
    "two constants": ("duplicate", "ONE", "enum { ONE };" + under("A", "enum { ONE };")),
    "two macro bodies": ("duplicate", "N", under("A", "#define N 1") + under("B", "#define N 2") + "int x;"),
    "two files": ("duplicate", "g", files(a_c=under("A", "void g(void) {}"), b_c=under("B", "void g(void) {}"))),
    "definition in another file": ("undefined", "g", CALLER),
    "definition that an includer brings at times": (
        "undefined",
        "g",
        CALLER | files(b_c=under("defined(B) && !defined(A)", '#define A\n#include "g.c"')),
    ),
    "static definition": (
        "undefined",
        "g",
        "static void g(void);" + function("g();") + under("A", "static void g(void) {}"),
    ),
    "extern variable": (
        "undefined",
        "n",
        files(g_c=under("A", "int n = 1;"), a_c="extern int n;" + function("return n;")),
    ),
    "two signatures": (
        "arguments",
        "g",
        under("A", "void g(int x) { (void)x; }", "void g(void) {}") + function("g(1);"),
    ),
    "conditional argument": ("arguments", "sink", SINK + function("sink(1", under("A", ", 2"), ");")),
    "stub macro": ("arguments", "G", under("A", "#define G(a, b) 1", "int G;\n#define G(a) 0") + function("G(1, 2);")),
    "unclosed brace": ("syntax", None, function("if (1) {", under("A", "}")) + "\nint later;"),
    "stray brace": ("syntax", None, function(under("A", "if (1) {"), "}")),
    "unclosed in a macro": ("syntax", None, under("A", "#define N (1", "#define N 1") + function("return N;")),
    "dangling operator": ("syntax", None, function("return 1 &&", under("A", "2"), ";")),
    "dangling comma": ("syntax", None, "int g();" + function("(void)sizeof(g(1,", under("A", "2"), "));")),
    "missing semicolon": ("syntax", None, function("int x = 0; (void)x;", under("A", "x = 1"))),
    "else without if": ("syntax", None, function("int x = 0;", under("A", "if (x) x = 1;"), "else x = 2; (void)x;")),
}
SILENT = {
    "definition that an includer brings": CALLER | files(b_c=under("!defined(A)", '#define A\n#include "g.c"')),
    "use implies declaration": under("defined(A) || defined(B)", "int x;") + function(under("A", "x++;")),
    "both arms declare": under("A", "int x;", "long x;") + function("x++;"),
    "macro in the other arm": under("A", "void g(void) {}", "#define g() ((void)0)") + function("g();"),
    "outer name": "int x;" + function(under("A", "int x = 0;"), "x++;"),
    "forbidden by #error": under("defined(B) && !defined(A)", "#error B needs A")
    + under("A", "int x;")
    + function(under("B", "x++;")),
    "pointer to a struct": under("A", "struct s { int x; };") + "struct s *pointer;",
    "same field elsewhere": STRUCT
    + "struct t { int sometimes; };"
    + function("return p->sometimes;", head="int f(struct t *p)"),
    "system fallback": "#include <string.h>" + under("A", "#define strlen(s) 0") + function('return strlen("");'),
    "quoted argument": under("A", "int x;") + "#define NAME(v) #v\nconst char *name = NAME(x);",
    "assert": "#include <assert.h>" + function(under("!defined(NDEBUG)", "int x = 1;"), "assert(x);"),
    "void cast": function("int x = 1;", under("A", "return x;", "(void)x;")),
    "unused attribute": "#define MAYBE __attribute__((unused))" + function("MAYBE int x = 1;", under("A", "return x;")),
    "store through a cast": function("*(int *)p = 1;", under("A", "(void)p;"), head="int f(void *p)"),
    "local constants": function(
        under("A", "struct { enum { ONE } kind; } v = { ONE }; enum { TWO }; return v.kind + TWO;")
    ),
    "local labels": "#define HERE ({ __label__ here; here: (long)&&here; })"
    + function("(void)HERE;", under("A", "(void)HERE;")),
    "used by a list": "static void do_it(void) {}\n#define LIST ITEM(it)\n#define ITEM(n) do_##n();"
    + function(under("A", "do_it();", "LIST")),
    "operator from a macro": "#define MORE && 2" + under("1 MORE", "int x;") + function("x++;"),
    "static inline": "static inline void g(void) {}" + function(under("A", "g();")),
    "used by a macro": "static void g(void)\n{\n}\n#define CALL() g()" + function(under("A", "g();", "CALL();")),
    "used by a paste": "static void do_it(void) {}\n#define DO(n) do_##n()"
    + function(under("A", "do_it();", "DO(it);")),
    "used in assembly": function("int x = 1;", under("A", "return x;", '__asm__ volatile ("" : : "r" (x));')),
    "exclusive locals": function(under("A", "int x = 1;", "int x = 2;"), "(void)x;"),
    "inner block": function("int x = 1; (void)x; {", under("A", "int x = 2; (void)x;"), "}"),
    "tentative definitions": "int x;" + under("A", "int x;"),
    "undefined first": "#define N 1" + under("A", "#undef N\n#define N 2") + "int x = N;",
    "stub in another file": files(
        g_c=under("A", "void g(void) {}"),
        h_c=under("!defined(A)", "void g(void) {}"),
        a_c="void g(void);" + function("g();"),
    ),
    "under if (0)": files(
        g_c=under("A", "void g(void) {}"),
        a_c="void g(void);" + under("A", "#define ON 1", "#define ON 0") + function("if (ON) g();"),
    ),
    "variadic": "int g(int x, ...) { return x; }" + function("g(1", under("A", ", 2"), ");"),
    "alternative heads": function(under("A", "if (1) {", "while (0) {"), "}"),
    "optional branch": function("int x = 0;", under("A", "if (x) x = 1; else"), "x = 2; (void)x;"),
    "optional operand": function("return 1", under("A", "&& 2"), under("B", "&& 3"), ";"),
    "old style": "char *g(s, n) char *s; int n; { return s + n; }" + function(under("A", "g(0, 1);")),
    "extensions": function(
        "int x = ({ typeof(1) y = 1; y; }); switch (x) { case 1 ... 3: break; }",
        under("A", "void *p = &&out; goto *p; out:"),
    ),
}


def with_newlines(text):
    return {path: content + "\n" for path, content in split(text if isinstance(text, dict) else {"a.c": text}).items()}


@pytest.mark.parametrize("name", FIRING)
def test_it_fires_just_where_gcc_complains(name, tmp_path):
    rule, entity, text = FIRING[name]
    sources = with_newlines(text)
    write(tmp_path, sources)
    review = scanned(sources)
    [finding] = review.findings
    assert brief([finding])[0][:2] == (rule, entity)
    assert holds(finding.condition, finding.witness)
    for options in configurations("AB"):
        assert bool(build(tmp_path, sources, options)) == holds(finding.condition, options), options


@pytest.mark.parametrize("name", SILENT)
def test_a_near_miss_is_silent(name, tmp_path):
    sources = with_newlines(SILENT[name])
    write(tmp_path, sources)
    review = scanned(sources)
    assert (review.findings, review.skipped) == ((), ())
    for options in configurations("AB"):
        said = build(tmp_path, sources, options)
        assert not said or "#error" in said, said


def test_what_fails_in_every_build_is_left_to_the_compiler():
    assert not scanned({"a.c": function("{ int x = 1; } return x;")}).findings


def test_unbalanced_directives_are_errors():
    for text, line in (("int x;\n#ifdef A\nint y;\n", 2), ("#endif\n", 1), ("#if A\n#else\n#elif B\n#endif\n", 3)):
        [finding] = scanned({"a.c": text}).findings
        assert (finding.rule, finding.severity, finding.line) == ("syntax", "error", line)


def test_a_malformed_condition_is_an_error_where_it_is_reached():
    assert brief(scanned({"a.c": under("A", under("defined(B) &&", "int x;"))}).findings) == [
        ("syntax", None, "defined(A)")
    ]


def test_an_arm_that_its_context_rules_out_is_dead_but_a_switched_off_one_is_not():
    [finding] = scanned({"a.c": under("A", under("!defined(A)", "int x;")) + under("0", "int y;")}).findings
    assert (finding.rule, finding.severity, finding.line) == ("dead-block", "note", 4)


def test_an_include_that_others_guard_must_be_guarded():
    header = under("!defined(A)", "#error only with A") + "int g(void);\n"
    careless = files(t_h=header, a_c='#include "t.h"\n')
    assert not scanned(careless).findings
    careful = careless | files(b_c=under("A", '#include "t.h"'))
    assert brief(scanned(careful).findings) == [("forbidden-include", None, "!defined(A)")]


def test_a_finding_names_its_place_and_the_declaration():
    [finding] = scanned({"a.c": "#ifdef A\nint count;\n#endif\nint f(void)\n{\n\treturn count;\n}\n"}).findings
    assert (finding.line, finding.column, finding.source, finding.within) == (6, 9, "\treturn count;", "f")
    assert [(each.operation, each.line, each.condition) for each in finding.related] == [("declare", 2, "defined(A)")]
    assert finding.witness == {"A": False}


@pytest.mark.parametrize(
    ("use", "silenced"),
    [
        ("x++; // copro: ignore[undeclared]", True),
        ("/* copro: ignore[unused, undeclared] */\nx++;", True),
        ("x++; // copro: ignore[unused]", False),
        ("; // copro: ignore[undeclared]\nx++;", False),
        ('x += *"copro: ignore[undeclared]";', False),
    ],
)
def test_a_comment_silences_a_line(use, silenced):
    assert bool(scanned({"a.c": under("A", "int x;") + function(use)}).findings) != silenced


def test_settings_change_what_is_reported():
    sources = {"src/a.c": under("A", "int x;") + function(under("B", "x++;"))}
    assert [each.severity for each in scanned(sources, severities={"undeclared": "warning"}).findings] == ["warning"]
    for settings in (
        {"severities": {"undeclared": "off"}},
        {"exclude": ("src",)},
        {"fixed": {"A": True}},
        {"constraints": ("!defined(B) || defined(A)",)},
    ):
        assert not scanned(sources, **settings).findings
