"""Running the analysis on C held in strings, and asking gcc about the same C."""

import itertools
import os
import re
import subprocess
import textwrap

from copro_bot.analysis.review import review
from copro_bot.analysis.scan import scan
from copro_bot.logic.expression import parse_condition
from copro_bot.model.rule import satisfies
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree, changed_lines
from copro_bot.sources.tree import Change, FileChange

GCC_FLAGS = [
    "-Wall",
    "-Wextra",
    "-Wno-unused-value",
    "-Wno-empty-body",
    "-Wno-misleading-indentation",
    "-Werror=implicit-function-declaration",
]


def split(text):
    """Files from one string: a line `--- name` starts each. Without any, it is all `a.c`."""
    if not isinstance(text, str):
        return text
    parts = re.split(r"^--- (.+)\n", textwrap.dedent(text).lstrip("\n"), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)) or {"a.c": parts[0]}


def tree(files):
    return MemoryTree({path: text.encode() if isinstance(text, str) else text for path, text in split(files).items()})


def scanned(files, run=None, **settings):
    return scan(tree(files), Settings(**settings), run or Run())


def change_between(base, head):
    """A rename is seen only where the content is unchanged."""
    deleted = [path for path in base.files if path not in head.files]
    moved_from = {base.files[path]: path for path in deleted}
    files = []
    for path, content in head.files.items():
        if base.files.get(path) != content:
            old = path if path in base.files else moved_from.pop(content, None)
            files.append(FileChange(old, path, changed_lines(base, old, head, path)))
    renamed = {file.old for file in files}
    return Change(base, head, (*files, *(FileChange(path, None) for path in deleted if path not in renamed)))


def checked(before, after, run=None, **settings):
    return review(change_between(tree(before), tree(after)), Settings(**settings), run or Run())


def brief(findings):
    return [(each.rule, each.entity.name if each.entity else None, each.condition) for each in findings]


def configurations(options):
    return [dict(zip(options, values, strict=True)) for values in itertools.product((False, True), repeat=len(options))]


def holds(condition, options):
    return parse_condition(condition).evaluate(lambda atom: satisfies(options.get(atom.name, False), atom))


def write(folder, files):
    for path, text in split(files).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)


def gcc(folder, options, *arguments):
    """What gcc says."""
    flags = [f"-D{name}={int(value)}" for name, value in options.items() if value is not False]
    command = ["gcc", *GCC_FLAGS, "-I.", *flags, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"}).stderr


def build(folder, files, options):
    """Compiles and links the sources as one library."""
    sources = [path for path in split(files) if path.endswith(".c")]
    return gcc(folder, options, "-shared", "-fPIC", "-Wl,--no-undefined", "-o", "out.so", *sources)


def under(condition, text, otherwise=""):
    line = f"#ifdef {condition}" if condition.isidentifier() else f"#if {condition}"
    return f"\n{line}\n{text}\n" + (f"#else\n{otherwise}\n" if otherwise else "") + "#endif\n"


def function(*statements, head="int f(void)"):
    return f"\n{head}\n{{\n{' '.join(statements)}\nreturn 0;\n}}\n"


def files(**texts):
    return {name.replace("_", "."): text for name, text in texts.items()}
