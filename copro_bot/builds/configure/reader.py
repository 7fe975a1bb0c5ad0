"""The build that a hand-written configure script makes."""

from __future__ import annotations

import re

from copro_bot.builds.configure import written
from copro_bot.builds.configure.arguments import ScriptShell
from copro_bot.builds.configure.outcome import settle
from copro_bot.builds.records import DEFAULT, Build, Command
from copro_bot.builds.shell.syntax import parse
from copro_bot.builds.view import View

_SCRIPTS = ("configure", "auto/configure", "configure.sh")
_OTHER_LANGUAGE = re.compile(r"#!(?!.*\b(ba|da|k|z|a)?sh\b)")


def read(view: View) -> list[Build]:
    if view.exists("configure.ac") or view.exists("configure.in"):
        return []
    origin = next(filter(view.exists, _SCRIPTS))
    if _OTHER_LANGUAGE.match(view.text(origin)):
        view.report(origin, "it is not a shell script, and is not read")
        return []
    shell = ScriptShell(view)
    shell.until("exit", parse(f". ./{origin}"))
    build = Build(DEFAULT, "configure", origin, switches=shell.switches(), refusals=shell.refusals)
    build.command = Command(f"./{origin}", "make", ("CFLAGS=",) * shell.reads("CFLAGS"), flags_in_environment=True)
    build.headers = written.headers(shell.files)
    build.programs, is_whole = written.programs(view, shell.files)
    build.whole = is_whole and shell.is_whole
    if not build.headers and not any(map(written.MAKEFILE.fullmatch, shell.files.writes)):
        view.report(origin, "no header or makefile that it writes was found")
        return []
    settle(build, view)
    return [build]
