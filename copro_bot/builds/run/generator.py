"""Really builds a program that the recorder only noted, and runs it. A makefile has called it, to write a header."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from copro_bot.builds.run.command_lines import add_calls
from copro_bot.builds.run.measured import TOP, Measured
from copro_bot.builds.run.recorder import read_calls

_MOST_FILES = 16  # A larger one is the product, which is asked for its version or its manual page.


def main(program: str, arguments: list[str]) -> int:
    calls, measured = Path(os.environ["COPRO_CALLS"]), Measured()
    top, file = calls.parent / "source", Path(program).resolve()
    add_calls(measured, read_calls(calls), top)
    link = next((each for each in measured.links if (top / each.output).resolve() == file), None)
    if not link or not 0 < len(units := sorted(measured.units_in(link))) <= _MOST_FILES:
        return 1
    with tempfile.TemporaryDirectory(dir=calls.parent) as folder:
        objects = [f"{folder}/{number}.o" for number in range(len(units))]
        steps = [[*it.words, "-O0", "-w", "-c", it.source, "-o", to] for it, to in zip(units, objects, strict=True)]
        compiler = max((each.words[0] for each in units), key=lambda name: "++" in name)
        steps.append([compiler, *objects, *measured.outside_words(link), "-o", f"{folder}/program"])
        for step in steps:
            words = [word.replace(TOP, str(top)) for word in step]
            words[0] = os.environ.get(
                "CXX_FOR_BUILD" if "++" in words[0] else "CC_FOR_BUILD", words[0]
            )  # It has to run on this machine.
            if subprocess.run(words, cwd=top, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
                return 1
        os.replace(f"{folder}/program", file)
    os.execv(file, [program, *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
