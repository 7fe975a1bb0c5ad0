"""Seeded random C++ classes: each use of a name fails in just those configurations where g++ rejects its line."""

import random
import re

import pytest
from kit import configurations, gcc, holds, scanned, write

OPTIONS = "ABC"
EVERY = configurations(OPTIONS)
CLASSES = ("Base", "Middle", "Leaf", "Other")
VARIABLES = ("u", "v", "w")
METHODS = ("f", "g")


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def maybe(self, text, always=0.3, never=0.2):
        chance = self.random.random()
        if chance < always + never:
            return text if chance < always else ""
        terms = [f"{self.pick(('', '!'))}defined({name})" for name in self.random.sample(OPTIONS, 2)]
        return f"\n#if {self.pick((terms[0], ' && '.join(terms), ' || '.join(terms)))}\n{text}\n#endif\n"

    def parameters(self, count):
        return ", ".join(["int"] * count)

    def arguments(self):
        return ", ".join(["1"] * self.random.randrange(3))

    def definition(self, name, base):
        members = [self.maybe(f"static int {each};") for each in VARIABLES]
        members += [self.maybe(f"static int {each}({self.parameters(self.random.randrange(2))});") for each in METHODS]
        members += [self.maybe(f"static int f(int, int {self.maybe('= 0', 0, 0.5)});", 0, 0.6)]
        members += [self.maybe(f"{name}({self.parameters(count)});", 0.1, 0.3) for count in range(3)]
        members += [f"enum class Mode {{ off, {self.maybe('on', 0, 0)} }};", "Other *next;"]
        tests = [f"int test{number}();" for number in range(8)]
        head = f"struct {name} {self.maybe(f': public {base}', 0.5, 0) if base else ''}"
        return "\n".join([head, "{", *members, *tests, "};", f"extern {name} the{name};"])

    def header(self):
        inner = [self.maybe(f"extern int {each};", 0.1, 0.4) for each in VARIABLES]
        outer = [self.maybe(f"extern int {each};", 0.1, 0.4) for each in ("x", "y")]
        classes = map(self.definition, CLASSES, (None, "Base", "Middle", None))
        return "\n".join(
            [
                "namespace lib {",
                *inner,
                "}",
                *outer,
                "struct Other;",
                *classes,
                self.maybe("using namespace lib;", 0, 0),
            ]
        )

    def use(self):
        owner = self.pick(CLASSES)
        member = self.pick((self.pick(VARIABLES), f"{self.pick(METHODS)}({self.arguments()})"))
        way = self.pick(("", "", "this->", "next->", f"the{owner}.", f"{owner}::", f"(&the{owner})->next->"))
        rare = (f"lib::{self.pick(VARIABLES)}", f"::{self.pick('xy')}", f"(int){owner}::Mode::on")
        made = f"(new {self.pick(('Base', 'Other'))}({self.arguments()}) != 0)"
        return self.pick((way + member, way + member, way + member, self.pick(rare), made))

    def source(self):
        heads = (f"int {owner}::test{number}() {{ int own = 0;" for owner in CLASSES for number in range(8))
        methods = (f"{head}\n{self.maybe(f'own += {self.use()};', 0.7, 0)}\nreturn own; }}" for head in heads)
        return "\n".join(['#include "c.h"', *methods, ""])


@pytest.mark.parametrize("seed", range(8))
def test_every_condition_is_what_gxx_says(seed, tmp_path):
    generator = Generator(seed)
    program = {"c.h": generator.header(), "a.cpp": generator.source()}
    write(tmp_path, program)
    said, ours = {}, {}
    for number, options in enumerate(EVERY):
        output = gcc(tmp_path, options, "-fsyntax-only", "-w", "a.cpp")
        assert not re.search(r"c\.h:\d+:\d+: error", output), output
        for line in re.findall(r"(?m)^a\.cpp:(\d+):\d+: error", output):
            said.setdefault(int(line), set()).add(number)
    review = scanned(program)
    for each in review.findings:
        failing = {number for number, options in enumerate(EVERY) if holds(each.condition, options)}
        ours.setdefault(each.line, set()).update(failing if each.rule in ("undeclared", "arguments") else ())
    assert len(ours) > 8
    assert not review.skipped
    lines = program["a.cpp"].splitlines()
    for line in said.keys() | ours.keys():
        expected, found = said.get(line, set()), ours.get(line, set())
        # What fails in every configuration is left to the compiler.
        assert found == expected or (len(expected) == len(EVERY) and found <= expected), (lines[line - 1], line)
