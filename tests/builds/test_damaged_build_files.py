"""Whatever a build file holds, the model answers: it may report the file, but it never fails."""

import random
import re
from pathlib import Path
from textwrap import dedent

import pytest
from model_kit import model_of
from real_builds import files_in
from test_declared_options import DIMACS, OPTION_FILE
from test_file_conditions import CMAKE, TRISTATE
from test_in_review import project
from test_kconfig import COMMENTED, MENU

from copro_bot.logic.cond import TRUE

MAKEFILE = """
x = $(addprefix a,.o) $(y:.c=.o)
ifeq ($(CONFIG_A),y)
obj-$(CONFIG_T) += $(x) main.o
else ifdef CONFIG_B
main-y := $(if $(CONFIG_C),tls.o,$(filter %.o,$(x)))
endif
include $(src)/Makefile
export x
"""
SCRIPT = """
tls=no
for o; do case $o in --with-tls) tls=yes;; --level=*) level=${o#*=};; esac; done
if [ "$tls" = yes ]; then echo "#define TLS `echo $level | sed 's/a/b/'`" >config.h; fi
echo 'app: main.o' >Makefile
"""
PROJECTS = {
    "kconfig": {"Kconfig": MENU},
    "comments": COMMENTED,
    "kbuild": {"Kconfig": TRISTATE, "Makefile": MAKEFILE},
    "automake": {
        "configure.ac": "AC_DEFINE([A], [1])",
        "Makefile.am": "if A\nx_SOURCES = $(srcdir)/main.c\nelse\nendif",
    },
    "cmake": CMAKE,
    "options": OPTION_FILE,
    "dimacs": {"m.cnf": DIMACS},
    "make": project(),
    "meson": files_in(Path(__file__).parent / "projects/meson"),
    "configure": {"configure": SCRIPT, "main.c": ""},
    "platformio": {"platformio.ini": "[env]\nplatform = native\n[env:a]\nbuild_flags = -DA ${env.platform}\n"},
}
NOISE = [
    *'()"$\\\n\t{}#=*%,-0\0é',
    "$(",
    "${",
    "if",
    "else",
    "endif",
    "config",
    "choice",
    "select",
    "range",
    "0x" + "9" * 5000,
]


def damaged(rng, text):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(tokens) + 1)
        tokens[start : start + rng.choice([0, 1, 1, 6])] = rng.choice(
            [[], [rng.choice(NOISE)], [rng.choice(tokens or NOISE)]]
        )
    lines = "".join(tokens).split("\n")
    lines.insert(rng.randrange(len(lines)), rng.choice(lines))
    return "\n".join(lines)


def damaged_model(rng, project):
    files = {path: dedent(text) for path, text in project.items()}
    path = rng.choice(sorted(path for path in files if not path.endswith((".c", ".h"))))
    files[path] = damaged(rng, files[path])
    return files, model_of(files, dimacs=tuple(files.keys() & {"m.cnf"}))


@pytest.mark.parametrize("name", PROJECTS)
def test_the_model_always_answers(name, monkeypatch):
    monkeypatch.setenv("COPRO_BOT_DEBUG", "1")  # A reader's crash is raised, and not just reported.
    rng = random.Random(name)
    for _ in range(60):
        files, model = damaged_model(rng, PROJECTS[name])
        space = model.space()
        for path in ("main.c", "tls.c", "cache/log.c"):
            space.witness(model.file_condition(path))
        assert space.witness(TRUE) is not None, files
        model.dot_config({"CONFIG_WIFI": True, "CONFIG_SLOTS": 20})
        model.summary()
        model.undecided("A")
        assert all(problem.path in {*files, "."} for problem in model.problems), files


def test_a_reader_that_crashes_fails_this_check(monkeypatch):
    monkeypatch.setattr("copro_bot.builds.read.cmake.project.read", lambda view: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        test_the_model_always_answers("cmake", monkeypatch)
