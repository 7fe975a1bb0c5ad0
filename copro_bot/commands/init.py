"""`init`: says what the bot makes of a repository, and writes the files that switch it on. It replaces nothing."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from copro_bot.analysis.measuring import measure_ahead
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.commands import common
from copro_bot.commands.project import work_tree
from copro_bot.errors import UserError
from copro_bot.report.safe import printable
from copro_bot.report.wording import count, listing
from copro_bot.setup import first_files, hook_command, hook_entry
from copro_bot.setup.configured import configured
from copro_bot.setup.origin import installed_origin, parse_origin
from copro_bot.setup.overview import overview
from copro_bot.sources.git import Repository
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.settings_file import SETTINGS_FILE, load_settings
from copro_bot.sources.tree import Tree
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.platforms import supported
from copro_bot.trial.stage import Stage

_SECONDS_TO_LOOK = 30.0
_WILL_RUN = "This runs the project's build files in a scratch copy, and so will the hook; --no-prove declines that."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        metavar="URL@REV",
        help="where the hook and the workflow fetch copro-bot (default: where this copy came from)",
    )
    parser.add_argument(
        "--no-prove", dest="prove", action="store_false", help="never run the project's build files, now or in the hook"
    )
    parser.add_argument("--cross", action="store_true", help="also check Windows, macOS and other platforms, with zig")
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
    hook = list(_hook(root, hook_entry.entry(origin, args.prove, args.cross), writes))
    with common.running(args, repository, _SECONDS_TO_LOOK) as job:
        found = list(overview(tree, settings, replace(job, prove=False)))
        build = FeatureModel.of(tree, settings, job.cache).build
        offered = [argument for each in (build.switches if build else ()) for argument in each.arguments]
        own = configured(root, offered) if args.prove and not (root / SETTINGS_FILE).exists() else None
        done = [_new_file(root, SETTINGS_FILE, first_files.settings(own), writes), *hook]
        done += [f"  Its build arguments are from {own.origin}."] if own else []
        if args.prove:
            common.tell(_WILL_RUN)
            settings = load_settings(MemoryTree(writes)) if own and SETTINGS_FILE in writes else settings
            staged = repository.staged().head  # What the hook will see.
            found += _measured(staged, Stage(repository, settings, replace(job, time_budget=None)), args.cross)
    branch = os.fsdecode(repository.run("branch", "--show-current")).strip() or "main"
    done += _workflows(root, first_files.workflows(origin, args.prove, args.cross, branch), writes)
    for name, content in writes.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    done += _launcher(repository)
    advice = "Next: run `pre-commit install`, and commit these files." if writes else "Nothing was changed."
    common.write("".join(f"{printable(line)}\n" for line in [*found, "", *done, advice]))
    return 0


def _hook(root: Path, entry: str, writes: dict[str, bytes]) -> Iterator[str]:
    name = hook_entry.CONFIG_FILE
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


def _measured(tree: Tree, stage: Stage, cross: bool) -> Iterator[str]:
    for default in measure_ahead(tree, stage, is_whole=False):
        if not default.files:
            yield f"The real build does not configure here, so commits will only be read: {default.problem}"
            yield f"  Install what it needs, or give its arguments as `build-arguments` in {SETTINGS_FILE}."
            return
        yield f"Measured: `{default.command}` compiles {count(default.files, 'file')}."
        yield "  `copro-bot builds --prove` measures every switch now, so that no commit waits for one."
        if not cross and (others := [each.title for each in supported(Catalogue(tree), stage.settings)]):
            yield f"  It seems to support {listing(others)}. `init --cross` has the hook check those too."


def _workflows(root: Path, texts: dict[str, str], writes: dict[str, bytes]) -> Iterator[str]:
    for path in sorted((root / first_files.WORKFLOWS).glob("*.y*ml")):
        if path.is_file() and b"copro-bot@" in path.read_bytes():
            yield f"Kept {first_files.WORKFLOWS}/{path.name}, which runs the bot."
            return
    yield from (_new_file(root, f"{first_files.WORKFLOWS}/{name}", text, writes) for name, text in texts.items())
    if any(first_files.UNKNOWN_ACTION.encode() in each for each in writes.values()):
        yield f"  Before you commit them, change {first_files.UNKNOWN_ACTION} to the bot's repository on GitHub."


def _new_file(root: Path, name: str, text: str, writes: dict[str, bytes]) -> str:
    if _linked(root, name):
        return f"Did not write {name}, which is behind a symbolic link."
    if (root / name).exists():
        return f"Kept {name}."
    writes[name] = text.encode()
    return f"Wrote {name}."


def _linked(root: Path, name: str) -> bool:
    return (root / name).resolve() != root / name
