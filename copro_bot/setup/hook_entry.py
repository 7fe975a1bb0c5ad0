"""Adds the hook to a pre-commit configuration. It only inserts lines, so comments and layout stay as they are."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import yaml

from copro_bot.errors import UserError
from copro_bot.setup.hook_command import LAUNCHER
from copro_bot.setup.origin import Origin

CONFIG_FILE = ".pre-commit-config.yaml"
HOOK_ID = "copro-bot"
ZIG = "ziglang==0.17.1"  # As the extra `cross` has it.
# With nowhere to fetch the hook from, this says what `.pre-commit-hooks.yaml` does, for the installed command.
_LOCAL_ENTRY = f"""\
- repo: local
  hooks:
    - id: {HOOK_ID}
      name: copro-bot
      # The copro-bot on PATH, or else the one that ran `copro-bot init` in this clone.
      entry: >-
        {LAUNCHER} check
      language: system
      stages: [pre-commit, pre-merge-commit, pre-push, manual]
      pass_filenames: false
      always_run: true
      require_serial: true
      verbose: true
"""


def entry(origin: Origin | None, prove: bool = False, cross: bool = False) -> str:
    arguments = "      args: [--prove]\n" * prove
    if origin is None:
        return _LOCAL_ENTRY + arguments
    start = f"- repo: {json.dumps(origin.url)}\n  rev: {json.dumps(origin.revision)}\n  hooks:\n    - id: {HOOK_ID}\n"
    return start + arguments + f"      additional_dependencies: [{ZIG}]\n" * (prove and cross)


def with_hook(content: bytes, new_entry: str) -> bytes | None:
    """The same bytes if the hook is there already, and None if the layout leaves no safe place for it."""
    text, config = _parse(content)
    repos = config.get("repos") or []
    if any(hook.get("id") == HOOK_ID for repo in _tables(repos) for hook in _tables(repo.get("hooks"))):
        return content
    wanted = config | {"repos": repos + yaml.safe_load(new_entry)}
    for candidate in _insertions(text, new_entry):
        try:
            if yaml.safe_load(candidate) == wanted:
                return candidate.encode()
        except yaml.YAMLError:
            continue
    return None


def _parse(content: bytes) -> tuple[str, dict[str, Any]]:
    try:
        text = content.decode()
        config = yaml.safe_load(text) or {}
    except UnicodeDecodeError:
        raise UserError(f"{CONFIG_FILE} is not UTF-8, the only encoding pre-commit reads; save it as that") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{CONFIG_FILE}:{mark.line + 1}" if mark else CONFIG_FILE
        raise UserError(f"{where}: not valid YAML ({getattr(error, 'problem', error)}); mend it first") from None
    if not isinstance(config, dict) or not isinstance(config.get("repos") or [], list):
        raise UserError(f"{CONFIG_FILE} has no list under `repos:`; run `pre-commit migrate-config` first")
    return text, config


def _tables(items: object) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _insertions(text: str, new_entry: str) -> Iterator[str]:
    """Texts to try, the best first."""
    newline = "\r\n" if "\r\n" in text else "\n"
    lines = text.splitlines(keepends=True)

    def inserted(position: int, indent: int, heading: str = "") -> str:
        before = "".join(lines[:position])
        added = heading + "".join(f"{' ' * indent}{line}\n" for line in new_entry.splitlines())
        added = added if before.endswith("\n") or not before else f"\n{added}"
        return before + added.replace("\n", newline) + "".join(lines[position:])

    document = yaml.compose(text, yaml.SafeLoader)
    pairs = document.value if isinstance(document, yaml.MappingNode) else []
    repos = next((value for key, value in pairs if key.value == "repos"), None)
    if repos is None:
        yield inserted(len(lines), 2, "repos:\n")
    elif isinstance(repos, yaml.SequenceNode) and not repos.flow_style:
        end = len(lines) if repos.end_mark.index >= len(text) else repos.end_mark.line
        after_last = max(number for number in range(end) if lines[number].strip()[:1] not in ("", "#")) + 1
        yield from (inserted(position, repos.start_mark.column) for position in (after_last, end))
    else:  # If it is empty, as in `repos: []`.
        start, stop = repos.start_mark, repos.end_mark
        lines = (text[: start.index].rstrip(" ") + text[stop.index :]).splitlines(keepends=True)
        yield inserted(start.line + 1, 2)
