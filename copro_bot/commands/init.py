"""`init`: says what the bot makes of a repository, and writes the files that switch it on. It replaces nothing."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

from copro_bot.commands import common
from copro_bot.commands.project import work_tree
from copro_bot.errors import UserError
from copro_bot.report.safe import printable
from copro_bot.setup import first_files, hook_command, hook_entry
from copro_bot.setup.origin import Origin, installed_origin, parse_origin
from copro_bot.setup.overview import overview
from copro_bot.sources.git import Repository
from copro_bot.sources.settings_file import SETTINGS_FILE, load_settings

_SECONDS_TO_LOOK = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        metavar="URL@REV",
        help="where the hook and the workflow fetch copro-bot (default: where this copy came from)",
    )
    common.add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    repository = Repository()
    if not repository.has_work_tree:
        raise UserError("there is no work tree here to write in; run this in a checkout")
    origin = parse_origin(args.source) if args.source else installed_origin()
    root, tree = repository.root, work_tree(repository)
    settings = load_settings(tree)
    # Each is planned before any is written, so that bad input leaves nothing half done.
    writes: dict[str, bytes] = {}
    done = [_new_file(root, SETTINGS_FILE, first_files.SETTINGS, writes)]
    done += [*_hook(root, origin, writes), *_workflow(root, origin, writes)]
    with common.running(args, repository, _SECONDS_TO_LOOK) as job:
        found = list(overview(tree, settings, job))
    for name, content in writes.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    done += _launcher(repository)
    advice = "Next: run `pre-commit install`, and commit these files." if writes else "Nothing was changed."
    common.write("".join(f"{printable(line)}\n" for line in [*found, "", *done, advice]))
    return 0


def _hook(root: Path, origin: Origin | None, writes: dict[str, bytes]) -> Iterator[str]:
    name, entry = hook_entry.CONFIG_FILE, hook_entry.entry(origin)
    before = (root / name).read_bytes() if (root / name).is_file() else b""
    after = hook_entry.with_hook(before, entry)
    if after == before:
        yield f"Kept {name}, which has the hook."
    elif after is None or _linked(root, name):
        yield f"Kept {name}, which cannot be edited safely. Add this under `repos:`"
        yield from (f"  {line}" for line in entry.splitlines())
    else:
        writes[name] = after
        yield f"Added the hook to {name}." if before else f"Wrote {name}."


def _launcher(repository: Repository) -> Iterator[str]:
    config = repository.root / hook_entry.CONFIG_FILE
    if config.is_file() and hook_command.SETTING.encode() in config.read_bytes():
        command = hook_command.record_command(repository)
        yield f"The hook runs the copro-bot on PATH{f', or else {command}' if command else ''}."
        yield "  In another clone, put it on PATH or run `copro-bot init` once."


def _workflow(root: Path, origin: Origin | None, writes: dict[str, bytes]) -> Iterator[str]:
    for path in sorted((root / first_files.WORKFLOWS).glob("*.y*ml")):
        if path.is_file() and b"copro-bot@" in path.read_bytes():
            yield f"Kept {first_files.WORKFLOWS}/{path.name}, which runs the bot."
            return
    name = f"{first_files.WORKFLOWS}/copro-bot.yml"
    yield _new_file(root, name, first_files.workflow(origin), writes)
    if name in writes and not (origin and origin.action):
        yield f"  Before you commit it, change {first_files.UNKNOWN_ACTION} to the bot's repository on GitHub."


def _new_file(root: Path, name: str, text: str, writes: dict[str, bytes]) -> str:
    if _linked(root, name):
        return f"Did not write {name}, which is behind a symbolic link."
    if (root / name).exists():
        return f"Kept {name}."
    writes[name] = text.encode()
    return f"Wrote {name}."


def _linked(root: Path, name: str) -> bool:
    return (root / name).resolve() != root / name
