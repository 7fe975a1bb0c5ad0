"""What the bot understood of a project's builds, as data and as tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from copro_bot.builds.command import Setup
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.records import Build, argument_name
from copro_bot.model.rule import ARGUMENT
from copro_bot.report.tables import Table
from copro_bot.report.wording import count

Json = dict[str, Any]
_NAMES_SHOWN = 3


def to_json(model: FeatureModel) -> Json:
    builds = [_build(each) for each in model.builds]
    unread = [{"path": each.path, "reason": each.reason} for each in model.problems]
    return {"schema": 1, "builds": builds, "kconfig_options": model.kconfig_options, "unread": unread}


def _build(build: Build) -> Json:
    macros, files = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for table in [*build.headers.values(), build.flags.macros, *(each.flags.macros for each in build.programs)]:
        for name in filter(str.isidentifier, table):
            for atom in {atom for at in table[name].values() for atom in at.names if atom.startswith(ARGUMENT)}:
                macros[atom].add(name)
    for path, at in (pair for each in build.programs for pair in each.sources.items()):
        for atom in at.names:
            files[atom].add(path)

    def decided(found: dict[str, set[str]], arguments: tuple[str, ...]) -> list[str]:
        return sorted({each for argument in arguments for each in found.get(argument_name(argument), ())})

    return {
        "name": build.name,
        "system": build.system,
        "origin": build.origin,
        "command": Setup(build.system, build.command).plain_line if build.command else None,
        "generated_headers": sorted(build.headers),
        "switches": [
            each._asdict() | {"macros": decided(macros, each.arguments), "files": decided(files, each.arguments)}
            for each in build.switches
        ],
        "programs": [
            {"name": each.name, "kind": each.kind, "sources": sorted(each.sources)} for each in build.programs
        ],
    }


def tables(data: Json, chosen: Json | None) -> Iterator[Table]:
    """The switches and programs are those of the `chosen` build."""
    rows = [(it["name"], it["system"], str(len(it["switches"])), it["command"] or "") for it in data["builds"]]
    yield Table("Builds", ("Name", "System", "Switches", "Command"), rows)
    if chosen:
        useful = [each for each in chosen["switches"] if each["macros"] or each["files"]]
        switches = [(_few(each["arguments"]), each["default"], _effect(each)) for each in useful]
        yield Table(f"Switches of {chosen['name']} that change the code", ("Argument", "Default", "Decides"), switches)
        programs = [(each["name"], each["kind"], str(len(each["sources"]))) for each in chosen["programs"]]
        yield Table(f"Programs of {chosen['name']}", ("Name", "Kind", "Source files"), programs)
    if data["boards"]:
        names = ([board["name"] for board in each["boards"]] for each in data["boards"])
        boards = [(it["include"], it["included_by"], _few(own)) for it, own in zip(data["boards"], names, strict=True)]
        yield Table("Boards, ports and variants", ("Header", "Included by", "One of"), boards)
    if data["unread"]:
        yield Table("Not understood", ("File", "Why"), [(each["path"], each["reason"]) for each in data["unread"]])


def measured(rows: list[Json]) -> Iterator[Table]:
    """What `--prove` found."""

    def macros(values: Json) -> str:
        return _few([f"{name} {'on' if on else 'off'}" for name, on in values.items()])

    def result(row: Json) -> str:
        parts = [count(row["files"], "source file"), macros(row["macros"]), " ".join(row["dropped"])]
        return "; ".join(filter(None, parts)) if row["files"] else f"not configured: {row['problem'][:160]}"

    if rows:
        yield Table("Measured with the real build", ("Build", "Result"), [(it["name"], result(it)) for it in rows])
    if wrong := [(each["name"], macros(each["misread"])) for each in rows if each["misread"]]:
        yield Table("Where the reading differed", ("Build", "The real build has"), wrong)


def _effect(switch: Json) -> str:
    files = count(len(switch["files"]), "source file") if switch["files"] else ""
    return "; ".join(filter(None, [_few(switch["macros"]), files]))


def _few(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
