"""What a real build tool makes of a project, in the form in which a reader's prediction can be compared with it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from build_kit import holds

# The `dev` extra puts the tools beside the interpreter.
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool, path=ENVIRONMENT["PATH"])]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} must be installed")


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def shell(line, folder):
    return subprocess.run(line, shell=True, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)


def compiled(folder):
    """Each source file's macros and its include folders within the tree, from the compilation database."""
    found = {}
    for entry in json.loads((folder / "build/compile_commands.json").read_text()):
        words = shlex.split(entry["command"])

        def placed(path, entry=entry):
            return os.path.relpath(os.path.join(entry["directory"], path), folder)

        pairs = (word[2:].partition("=") for word in words if word.startswith("-D"))
        folders = {placed(word[2:]) for word in words if word.startswith("-I")}
        found[placed(entry["file"])] = (
            {name: body if sign else "1" for name, sign, body in pairs},
            {each for each in folders if not each.endswith(".p") and not each.startswith("..")},
        )
    return found


def predicted(build, *arguments):
    found = {}
    for program in build.programs:
        every = (build.flags, program.flags)
        macros = {name: body for flags in every for name, body in defined_in(flags.macros, *arguments).items()}
        folders = {folder for flags in every for folder, at in flags.include_dirs.items() if holds(at, *arguments)}
        found |= {path: (macros, folders) for path, at in program.sources.items() if holds(at, *arguments)}
    return found


def defined_in(macros, *arguments):
    return {name: body for name, bodies in macros.items() for body, at in bodies.items() if holds(at, *arguments)}


def written_in(header):
    return {name: body.strip() for name, body in re.findall(r"^#define (\w+)(.*)", header.read_text(), re.MULTILINE)}


def compiled_by_make(folder):
    """The sources that `make` would compile, and the macros that it would pass."""
    lines = [line for line in shell("make -n", folder).stdout.splitlines() if " -c " in line]
    return set(re.findall(r"[\w/]+\.c\b", " ".join(lines))), dict(re.findall(r"-D(\w+)=?(\S*)", " ".join(lines)))
