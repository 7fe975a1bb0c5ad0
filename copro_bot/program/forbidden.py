"""`forbidden-include`: a header refuses a configuration with `#error`, and a file includes it there all the same.

Most `#error`s state which configurations are valid. One is instead a rule for including its header when some source
file takes care to include that header only where it is allowed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.origins.macros import Macros
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Directive
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.program.includers import Includers
from copro_bot.rules.fault import Fault, Place, Subject

_MOST_ERRORS = 2
_INCLUDERS_TRIED = 6


def includes(unit: Translation, includers: Includers, translate: Callable[[str], Translation]) -> list[Inclusion]:
    """Among those that the source file itself includes."""
    candidates = (file for file in unit.root.children if 0 < len(file.walk.errors) <= _MOST_ERRORS)
    return [file for file in candidates if _is_avoidable(file, includers, translate)]


def _refused(file: Inclusion) -> Cond:
    return any_of(site.condition for site in file.walk.errors)


def _is_avoidable(file: Inclusion, includers: Includers, translate: Callable[[str], Translation]) -> bool:
    refused = _refused(file)
    if (
        file.condition & refused is FALSE
        or not refused.atoms
        or any(map(Macros.of(file.translation).is_environment, refused.atoms))
    ):
        return False
    root = file.translation.root
    tests = (test for test in root.walk.tests.values() if test.atoms)
    if any(test is refused or ~test is refused for test in tests):
        return True  # The source file has arms for the very configurations that the header refuses.
    others = (path for path in includers.all_of(file.path, near=True) if path.endswith(SOURCES) and path != root.path)
    for path in islice(others, _INCLUDERS_TRIED):
        try:
            if _always_includes(file.translation.project, path, file.path):
                continue  # That spares reading its headers.
            cond = translate(path).included.get(file.path, FALSE)
        except Unreadable:
            continue
        if cond is not FALSE and cond & refused is FALSE:
            return True
    return False


def _always_includes(project: Project, path: str, header: str) -> bool:
    outermost = (item for item in project.source(path).items if isinstance(item, Directive) and item.kind == "include")
    spelled = (each.text for each in outermost if each.text[:1] in ('"', "<"))
    return any(project.includes_of(path).resolve(path, each) == header for each in spelled)


def faults(subject: Subject, files: list[Inclusion]) -> Iterator[Fault]:
    for file in files:
        cond = file.condition & _refused(file)
        if file.parent is subject.file and subject.depends(cond):
            directive = file.walk.errors[0].directive
            message = f"{file.path} refuses this configuration: #error {directive.text}"
            related = [Place("declare", file.path, file.source.line(directive.start), _refused(file))]
            yield subject.fault("forbidden-include", "error", None, file.order[-1], file.path, message, cond, related)
