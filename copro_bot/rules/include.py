"""`include`: a configuration compiles an `#include` that finds no header.

Most headers that the repository lacks are the system's, a library's or the build's. So each case needs its own proof
that the header is meant to be there.
"""

from __future__ import annotations

import posixpath
from collections.abc import Iterator

from copro_bot.logic.cond import FALSE, Cond
from copro_bot.model import system
from copro_bot.origins import files
from copro_bot.origins.headers import Owner
from copro_bot.origins.macros import on_host
from copro_bot.origins.reasons import Why
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.walk import Site
from copro_bot.results import Severity
from copro_bot.rules.fault import Fault, Subject

# The headers in these folders come with the operating system or the toolchain, and are no choice of anyone's.
_SYSTEM_FOLDERS = frozenset(
    "arpa asm asm-generic avr bits linux mach machine net netinet netinet6 netpacket sys".split()
)
_FOUND_FOR_EACH_LACKING = 4


def faults(subject: Subject) -> Iterator[Fault]:
    walk = subject.file.walk
    for site, child in walk.children:
        yield from _in_other_case(subject, site, child.path)
    for site, name in walk.missing:
        if site.directive.text[1:-1] == name and site.directive.kind == "include" and not system.is_header(name):
            yield from _gone(subject, site, name)
            yield from _of_optional_library(subject, site, name)


def _fault(
    subject: Subject, site: Site, severity: Severity, message: str, cond: Cond, is_ours: bool = True
) -> list[Fault]:
    if not subject.space.possible(subject.present & cond):
        return []
    found = subject.fault("include", severity, None, site.directive.start, site.directive.text, message, cond)
    return [found if is_ours else found.because(Why.HEADER_EXISTS())]


def _tail(name: str) -> str:
    """What the path of the header must end with."""
    return "/" + "/".join(part for part in name.split("/") if part not in (".", "..", ""))


def _in_other_case(subject: Subject, site: Site, path: str) -> list[Fault]:
    """Windows and macOS find such a header, and Linux does not."""
    spelled = site.directive.text
    name = spelled[1:-1]
    tail = _tail(name)
    if f"/{path}".endswith(tail) or not f"/{path}".lower().endswith(tail.lower()) or system.is_header(name):
        return []
    project = subject.file.translation.project
    if any(f"/{each}".endswith(tail) for each in project.includes.namesakes(name)) or _is_generated(project, name):
        return []
    if not subject.space.possible(on_host(subject.present & site.condition, subject.space)):
        return []
    was_ours = subject.opposite is not None and f"/{subject.opposite.header(spelled)}".endswith(tail)
    # Where a library's headers are in use, `<SPI.h>` beside our `spi.h` is likely one of them.
    is_ours = was_ours or "/" in name or (spelled[:1] == '"' and subject.headers.with_library is FALSE)
    if not is_ours and spelled[:1] != '"':
        return []
    message = f"there is no `{name}`: the file is spelled `{path}`"
    return _fault(subject, site, "error", message, site.condition, is_ours)


def _gone(subject: Subject, site: Site, name: str) -> list[Fault]:
    """The other side of the change has the header, or the path leads into the project and misses it."""
    project, spelled = subject.file.translation.project, site.directive.text
    namesakes = project.includes.namesakes(name)
    if any(f"/{path}".lower().endswith(_tail(name).lower()) for path in namesakes):
        return []  # It is there, and we only cannot tell which one.
    was = subject.opposite.header(spelled) if subject.opposite else None
    beside = posixpath.normpath(posixpath.join(posixpath.dirname(subject.file.path), name))
    is_quoted = spelled.startswith('"')
    if was and f"/{was}".endswith(_tail(name)):
        # A library's header that leaves the tree with all its folder is from now on the system's.
        is_ours = (is_quoted and (was == beside or name.startswith("."))) or bool(namesakes and "/" in name)
        is_likely = is_ours or is_quoted or ("/" in name and _has_folder(project, was))
    else:
        is_misplaced = "/" in name and bool(namesakes) and _has_folder(project, beside)
        is_ours, is_likely = False, is_quoted and (is_misplaced or _is_named_like_ours(subject, site, name))
    if not is_likely or _is_generated(project, name):
        return []
    message = f"there is no `{name}`" + (f", but there is `{namesakes[0]}`" if len(namesakes) == 1 else "")
    return _fault(subject, site, "error", message, site.condition, is_ours)


def _is_named_like_ours(subject: Subject, site: Site, name: str) -> bool:
    """It is under an option, and the file finds nearly all other headers whose names begin as its does in the tree."""
    unit = subject.file.translation
    if not subject.opposite or subject.headers.owner(name) is not Owner.LIBRARY or not site.condition.atoms:
        return False
    family = files.family_of(name)
    others = [other for other in unit.missing if other != name and files.family_of(other) == family]
    lacking = sum(not unit.project.includes.namesakes(other) for other in others)
    found = len(others) - lacking + sum(files.family_of(child.path) == family for child in subject.file.children)
    is_by_option = not any(map(subject.macros.is_given, site.condition.atoms))
    is_rare = found > _FOUND_FOR_EACH_LACKING * lacking
    return bool(family) and not unit.project.includes.namesakes(name) and is_rare and is_by_option


def _has_folder(project: Project, path: str) -> bool:
    folder = posixpath.dirname(path)
    return any(posixpath.dirname(each) == folder for each in project.tree.files if each.startswith(folder))


def _is_generated(project: Project, name: str) -> bool:
    """A build writes it, or it has a template or a grammar of its name, or git is told to ignore it."""
    title = posixpath.basename(name)
    if project.model.build and title in map(posixpath.basename, project.model.build.headers):
        return True
    stem, files = posixpath.splitext(title)[0], project.tree.files
    makers = (f"{title}.", f"{stem}.in", f"{stem}.y", f"{stem}.proto", f"{stem}.xml")
    if any(posixpath.basename(path).startswith(makers) for path in files if stem in path):
        return True
    ignored = project.tree.read_many([path for path in files if posixpath.basename(path) == ".gitignore"])
    if any(line.strip().rpartition(b"/")[2] == title.encode() for _, text in ignored for line in text.splitlines()):
        return True
    # This comes last, since it reads the project's other build systems too.
    return any(title in map(posixpath.basename, build.headers) for build in project.model.builds)


def library_name(header: str) -> str:
    """The same for all the headers of one library: its folder, or else the header itself."""
    return header.partition("/")[0]


def _of_optional_library(subject: Subject, site: Site, name: str) -> list[Fault]:
    """The other side of the change needs the library only under some option, and this line always does."""
    library = library_name(name)
    is_library = site.directive.text[:1] == "<" and name.endswith((".h", ".hpp")) and library not in _SYSTEM_FOLDERS
    if not subject.opposite or not is_library or name not in subject.headers.libraries or site.condition.atoms:
        return []
    wanted = subject.present & site.condition
    if subject.file.translation.project.includes.namesakes(name):
        return []
    needed = subject.opposite.needs_library(name, wanted)
    cond = wanted - subject.macros.on_usual_machine(needed)
    if cond is wanted or not subject.depends(cond) or not subject.space.possible(on_host(cond, subject.space)):
        return []
    message = f"`{name}` is included in a configuration that otherwise builds without that library"
    return _fault(subject, site, "warning", message, cond)
