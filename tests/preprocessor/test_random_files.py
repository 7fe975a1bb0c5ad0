"""Random files of directives and macro calls. In each configuration, our tokens must be those that `gcc -E` gives."""

import random
import subprocess
from itertools import product

import pytest
from kit import tree

from copro_bot.model.rule import satisfies
from copro_bot.preprocessor.lexer import TOKEN
from copro_bot.program.state import State
from copro_bot.settings import Settings
from copro_bot.syntax.tokens import expand
from copro_bot.syntax.units import units_of

PRELUDE = """
#define JOIN(a, b) a ## b
#define CAT(a, b) JOIN(a, b)
#define NOTHING
#define CALL(f, ...) f(0 __VA_OPT__(,) __VA_ARGS__)
#define LIST(...) [__VA_OPT__(first, __VA_ARGS__)]
#define on_0 0
#define on_1 1
#define M 0
#define N 1
#define E
"""
NUMBERS = ["0", "1", "2", "6", "-1", "1u", "0x80", "~0u", "M", "N"]
CHARACTERS = [
    "'a'",
    "'-'",
    "' '",
    "'/'",
    "'\"'",
    r"'\\'",
    r"'\''",
    r"'\0'",
    r"'\377'",
    "'ab'",
    "L'+'",
    "45",
    "32",
    "92",
]
HEADERS = ['"here.h"', '"sub/deep.h"', "<stdio.h>", "<stddef.h>"]
CONFIGURATIONS = [{"A": a, "B": b} for a, b in product((False, 1), (False, 0, 1, 2, 5))]


def condition(rng, depth=2):
    if depth:
        left, right = (condition(rng, rng.randrange(depth)) for _ in "lr")
        return rng.choice([f"({left} && {right})", f"({left} || {right})", f"!({left})", f"({left} and not {right})"])
    number, other, order = rng.choice(NUMBERS), rng.choice(NUMBERS), rng.choice(["<", "==", ">="])
    return rng.choice(
        [
            "defined(A)",
            f"(B {order} {rng.randrange(3)})",
            f"(B & {rng.randrange(1, 7)})",
            f"({number} {order} {other})",
            f"(({number} {rng.choice('&|^-')} {other}) > 1)",
            f"({rng.choice(CHARACTERS)} {order} {rng.choice([*CHARACTERS, 'N'])})",
            f"__has_include({rng.choice(HEADERS)})",
            "(E + 0)",
            "CAT(on_, M)",
        ]
    )


def lines(rng, depth):
    for _ in range(rng.randrange(2, 6)):
        name = rng.choice("MNE")
        value = rng.choice({"M": ["0", "1"], "N": ["1", "-2", "3u", "'-'"], "E": ["", "1", "NOTHING"]}[name])
        if depth and rng.random() < 0.5:
            yield f"#if {condition(rng)}"
            yield from lines(rng, depth - 1)
            if rng.random() < 0.6:
                yield rng.choice(["#else", f"#elif {condition(rng)}"])
                yield from lines(rng, depth - 1)
            yield "#endif"
        else:
            yield rng.choice(
                [
                    f"#undef {name}\n#define {name} {value}",
                    f'#pragma push_macro("{name}")\n#undef {name}\n#define {name} {value}',
                    f'#pragma pop_macro("{name}")',
                    f"int x{rng.randrange(99)} = M + CAT(on_, M);",
                    "int y = CALL(f, E) + CALL(g) + CALL(h, M, E);",
                    "int z = LIST(E) LIST() LIST(NOTHING) LIST(M);",
                ]
            )


@pytest.mark.parametrize("seed", range(4))
def test_each_configuration_gets_what_gcc_gives(seed, tmp_path):
    rng = random.Random(seed)
    text = PRELUDE + "".join(f"{line}\n" for _ in range(5) for line in lines(rng, 2))
    files = {"a.cpp": text, "here.h": "\n", "sub/deep.h": "\n"}
    (tmp_path / "sub").mkdir()
    for path, content in files.items():
        (tmp_path / path).write_text(content)
    file = State(tree(files), Settings(), None).translation("a.cpp").root
    assert not file.walk.problems
    tokens = [token for unit in units_of(file.walk).all for token in expand(file, unit).tokens]
    for options in CONFIGURATIONS:
        flags = [f"-D{name}={value}" for name, value in options.items() if value is not False]
        command = ["g++", "-std=c++20", "-E", "-P", "-w", *flags, "a.cpp"]
        output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
        conds = {token[2] for token in tokens}
        present = {cond: cond.evaluate(lambda atom, on=options: satisfies(on[atom.name], atom)) for cond in conds}
        assert [token[0] for token in tokens if present[token[2]]] == TOKEN.findall(output), options


def test_two_headers_that_may_be_absent_are_two_questions():
    text = '#if __has_include("one.h")\n#elif __has_include("two.h")\n#endif\n'
    _, first, second = State(tree({"a.c": text}), Settings(), None).translation("a.c").root.walk.arms
    assert (first.names, len(second.atoms)) == ({'__has_include("one.h")'}, 2)
