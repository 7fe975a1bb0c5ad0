"""Files as people save them, and files past every limit."""

import random

import pytest
from kit import brief, files, function, scanned, under

from copro_bot import limits

CLEAN = "/* note */\n#ifdef A\nint x;\n#endif\nint f(void)\n{\n return x;\n}\n"
SAVED = {
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Latin-1": CLEAN.replace("note", "Größe").encode("latin-1"),
    "Shift-JIS": CLEAN.replace("/* note */", "// 表").encode("shift_jis"),
    "tabs and form feeds": CLEAN.replace(" ", "\t").replace("#ifdef", "\f#\tifdef"),
    "no final newline": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "continued directive": CLEAN.replace("/* note */\n#ifdef A", "#if defined \\\n(A)"),
    "continued keyword": CLEAN.replace("/* note */\n#ifdef A", "#ifd\\\nef A"),
    "comments in a directive": CLEAN.replace("/* note */\n#ifdef A", "#/* a */ifdef /* b\n */ A // c"),
    "directive in a comment": CLEAN + "/*\n#endif\n*/ // \\\n#endif\n",
    "directive in a raw string": CLEAN + 'const char *s = R"x(\n#endif )"\n)x";\n',
    "prose": CLEAN + "#if 0\nIt isn't { code, \"at all\n#endif\n",
    "#elifdef": CLEAN.replace("/* note */\n#ifdef A", "#if 0\n#elifdef A"),
    "__has_include": CLEAN + "#if __has_include(<sys/io.h>)\nint y;\n#endif\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_same_finding(name):
    review = scanned({"dossier é/a b.c": SAVED[name]})
    assert [(each.line, each.column, each.condition) for each in review.findings] == [(7, 9, "!defined(A)")]
    assert not review.skipped


@pytest.mark.parametrize(
    "include",
    [
        '#include "Sub/Types.H"',
        '#include "sub\\types.h"',
        "#include <types.h>",
        '#define HEADER "sub/types.h"\n#include HEADER',
        "#define QUOTE(x) #x\n#include QUOTE(sub/types.h)",
        '#include "sub/types.h"\n#include "sub/../sub/types.h"',
    ],
)
def test_each_way_of_including_finds_the_header(include):
    sources = {"sub/types.h": "#pragma once" + under("A", "int x = 1;"), "a.c": include + function("x++;")}
    wrong_case = [("include", None, "1")] * ("Types.H" in include)
    assert brief(scanned(sources).findings) == [*wrong_case, ("undeclared", "x", "!defined(A)")]


PAST_LIMITS = {
    "nested conditionals": "#if A\n" * 20_000 + "#endif\n" * 20_000,
    "doubling macro": "#define M0 1\n" + "".join(f"#define M{n + 1} M{n} + M{n}\n" for n in range(60)) + "int y = M60;",
    "doubling condition": "#define M0 1\n"
    + "".join(f"#define M{n + 1} (M{n} + M{n})\n" for n in range(60))
    + "#if M60\n#endif",
    "includes itself": '#include "big.c"\n#include "big.c"\n',
    "parentheses": f"int y = {'(' * 50_000}1{')' * 50_000};",
    "parentheses in a condition": f"#if {'(' * 50_000}1{')' * 50_000}\n#endif",
    "independent options": function(*(under(f"O{n}", "f();") for n in range(3000))),
    "binary": bytes(range(256)) * 20,
    "size": "int y;\n" + " " * limits.FILE_BYTES,
}


@pytest.mark.parametrize("name", PAST_LIMITS)
def test_past_a_limit_one_file_is_skipped_and_the_rest_is_read(name):
    review = scanned({"a.c": CLEAN, "big.c": PAST_LIMITS[name]})
    assert [each.path for each in review.findings] == ["a.c"]
    assert [(each.path, "failed on it" in each.reason) for each in review.skipped] == [("big.c", False)]


SEED_TEXT = files(
    a_c='#include "h.h"\n#define P(a, ...) a ## _t __VA_OPT__(,) #a\nenum { X, Y };'
    + function(
        "struct s v = { .m = 1 }; int P(q); for (int i = 0; i < 2; i++) { if (v.m) goto e; }",
        under("A > 1", "g(1, 'c');", "e:"),
    )
    + "class C { C() : a(1) {} };\n",
    h_h="#ifndef H\n#define H\nstruct s { int m; };\ntypedef void (*cb)(int);\n#endif\n",
)
NOISE = [
    *"(){}[];,#\\\"'*=.:<>\n",
    "##",
    "/*",
    "\n#if ",
    "\n#else\n",
    "\n#endif\n",
    "\n#define ",
    "\n#include ",
    "else",
    "...",
    "\0",
    "é",
]


@pytest.mark.parametrize("path", ["a.c", "a.cpp"])
def test_damaged_files_never_crash(path, rounds=250):
    chance = random.Random(path)
    for _ in range(rounds):
        sources = dict(zip((path, "h.h"), SEED_TEXT.values(), strict=True))
        name = chance.choice([path, path, "h.h"])
        for _ in range(chance.randint(1, 6)):
            text, at = sources[name], chance.randrange(len(sources[name]) + 1)
            sources[name] = text[:at] + chance.choice(NOISE) + text[at + chance.choice((0, 1, 12)) :]
        review = scanned(sources)
        assert not [each for each in review.skipped if "failed on it" in each.reason], sources
        assert all(1 <= each.line <= sources[each.path].count("\n") + 1 for each in review.findings)
