"""Random C programs: nested conditionals, derived macros, conditional macro bodies and split braces."""

import random

OPTIONS = "ABCD"
NAMES = ("u", "v", "w")


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def condition(self, names=(*OPTIONS, "DERIVED")):
        terms = [f"{self.random.choice(('', '!'))}defined({name})" for name in self.random.sample(names, 2)]
        return self.random.choice((terms[0], " && ".join(terms), " || ".join(terms)))

    def maybe(self, piece, depth=2):
        """`piece()` alone, or in the arms of nested conditionals."""
        if not depth or self.random.random() < 0.4:
            return piece()
        lines = [f"#if {self.condition()}", self.maybe(piece, depth - 1)]
        for opening in (f"#elif {self.condition()}", "#else"):
            if self.random.random() < 0.3:
                lines += [opening, self.maybe(piece, depth - 1)]
        return "\n".join([*lines, "#endif"])

    def header_parts(self):
        return [
            f"#if {self.condition(OPTIONS)}\n#define DERIVED\n#endif",
            f"#if {self.condition()}\n#define LOG(x) sink(x)\n#else\n#define LOG(x)\n#endif\nvoid sink(int);",
            f"struct s {{ int always;\n#if {self.condition()}\nint field;\n#endif\n}};\nextern struct s object;",
            self.maybe(lambda: "extern int shared;"),
        ]

    def use(self, names):
        return f"{self.random.choice(('sink', 'LOG'))}({self.random.choice(names)});"

    def function(self, name):
        visible = (*NAMES, "shared", "object.field")
        body = [self.maybe(lambda name=name: f"int {name} = 1;") for name in NAMES]
        body += [self.maybe(lambda: self.use(visible)) for _ in range(3)]
        body += ["int twice = 0; sink(twice);", f"#if {self.condition()}\nint twice = 1; sink(twice);\n#endif"]
        opening = self.condition()
        closing = opening if self.random.random() < 0.8 else self.condition()
        block = [f"#if {opening}\nif (object.always) {{\n#endif", "sink(0); int inner = 2; sink(inner);"]
        block += [
            self.maybe(lambda: self.use(visible)),
            f"#if {closing}\n  }}\n#endif",
            self.maybe(lambda: "sink(inner);"),
        ]
        return "\n".join([f"void {name}(void)\n{{", *body, *block, "}"])


def assemble(header_parts, functions):
    return {"p.h": "\n".join([*header_parts, ""])} | {
        path: "\n".join(['#include "p.h"', *parts, ""]) for path, parts in functions.items()
    }
