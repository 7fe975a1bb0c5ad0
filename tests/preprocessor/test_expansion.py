"""Macros are expanded once for all configurations. Each configuration's share must be what `gcc -E` gives."""

import subprocess

import pytest
from kit import configurations, tree, under

from copro_bot.model.rule import satisfies
from copro_bot.preprocessor.lexer import TOKEN
from copro_bot.program.state import State
from copro_bot.settings import Settings
from copro_bot.syntax.tokens import expand
from copro_bot.syntax.units import units_of

PASTE = "#define CAT(a, b) JOIN(a, b)\n#define JOIN(a, b) a ## b"
RECURSION = """
#define EMPTY()
#define DEFER(m) m EMPTY()
#define EVAL(...) TWICE(TWICE(__VA_ARGS__))
#define TWICE(...) ONCE(ONCE(__VA_ARGS__))
#define ONCE(...) __VA_ARGS__
#define MAP(f, a, ...) f(a) __VA_OPT__(DEFER(AGAIN)()(f, __VA_ARGS__))
#define AGAIN() MAP
#define BOX(x) [x]
"""
CASES = {
    "deferred recursion": RECURSION + "EVAL(MAP(BOX, 1, 2" + under("A", ", 3") + ")) MAP(BOX, 1, 2);",
    "a macro as its own argument": "#define F(x) x(x)\nF(F);",
    "another name for an open-ended macro": "#define SUM 1 + 1\n#define N SUM" + under("N * 0", "a;", "b;"),
    "function-like in one arm": under("A", "#define F(x) x + 1", "#define F g") + "F(2);",
    "a macro only sometimes": under("A", "#define F(x) [x]") + "F(F(1));",
    "pasting a conditional value": PASTE + under("A", "#define N 1", "#define N 0") + "CAT(on_, N) CAT(N, N) CAT(, x);",
    "directives among arguments": "#define F(a, ...) a = {__VA_ARGS__}\nF(1"
    + under("A", ", 2")
    + under("B", ", 3")
    + ");",
    "alternative heads": "#define F(a, b) a - b\n#define G(a, b) b - a" + under("A", "F(1,", "G(2,") + "3);",
    "optional comma": "#define F(a, ...) f(a, ## __VA_ARGS__) g(a __VA_OPT__(, 0))\nF(1) F(1, 2);",
    "named variadic": "#define F(a, rest...) f(rest, a)\nF(1, (2, 3), 4);",
    "its own name": "#define x x + y\n#define y x * 2\nx y;",
    "a name that finds its brackets later": under("B", "#define CALL F", "#define CALL h")
    + "#define F(x) <x>\nCALL(1);",
    "redefined on the way": "#define N 1\nint a[] = { N," + under("A", "#undef N\n#define N 2") + "N };",
}


@pytest.mark.parametrize("name", CASES)
def test_each_configuration_gets_what_gcc_gives(name):
    text = CASES[name] + "\n"
    file = State(tree({"a.c": text}), Settings(), None).translation("a.c").root
    tokens = [token for unit in units_of(file.walk).all for token in expand(file, unit).tokens]
    for options in configurations("AB"):
        flags = [f"-D{option}" for option in options if options[option]]
        output = subprocess.run(["gcc", "-E", "-P", *flags, "-"], input=text, capture_output=True, text=True).stdout
        present = {
            cond: cond.evaluate(lambda atom, on=options: satisfies(on[atom.name], atom)) for _, _, cond, _ in tokens
        }
        assert [token[0] for token in tokens if present[token[2]]] == TOKEN.findall(output), options


def test_recursion_stops_at_a_count_that_is_not_known():
    count = "#define DOWN(n) STEP(n) DEFER(MORE)()(JOIN(BELOW_, n))\n#define MORE() DOWN\nEVAL(DOWN(SIZE));\n"
    file = State(tree({"a.c": f"{RECURSION}{PASTE}\n{count}"}), Settings(), None).translation("a.c").root
    [unit] = units_of(file.walk).all
    assert [token[0] for token in expand(file, unit).tokens].count("STEP") == 1
