"""Reading builds from files in memory, and asking what they do for some arguments."""

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.view import View
from copro_bot.builds.records import argument_name
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.platforms import host_value
from copro_bot.sources.memory import MemoryTree


def view_of(files):
    return View(BuildFiles(MemoryTree(files), None))


def holds(cond, *arguments):
    """On a usual machine."""
    values = Values(Knowledge(), host_value, dict.fromkeys(map(argument_name, arguments), True))
    return cond.evaluate(lambda atom: bool(values.truth(atom)))


def macros(build, *arguments, program=None):
    """Each defined macro's body, from the generated headers, the build's flags and the named program's."""
    tables = [
        *build.headers.values(),
        build.flags.macros,
        *(p.flags.macros for p in build.programs if p.name == program),
    ]
    every = ((name, body, at) for table in tables for name, bodies in table.items() for body, at in bodies.items())
    return {name: body for name, body, at in every if holds(at, *arguments)}


def sources(build, *arguments):
    return {path for program in build.programs for path, at in program.sources.items() if holds(at, *arguments)}


def is_refused(build, *arguments):
    return any(holds(each.condition, *arguments) for each in build.refusals)
