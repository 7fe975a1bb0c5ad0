"""What the readers of CI files give, and the YAML that they share."""

from __future__ import annotations

from typing import Any, NamedTuple

import yaml

from copro_bot.errors import Unreadable

UNKNOWN = "\U000ffff0"  # Stands for text that only the CI service knows. The shell reader takes it so too.
WORKSPACE = "/workspace"
MOST_JOBS = 256  # In one matrix. GitHub refuses more.


class Step(NamedTuple):
    script: str
    variables: dict[str, str]
    folder: str = "."
    is_shell: bool = True  # Otherwise it is in a language that we do not read, or runs on some other machine.


class Job(NamedTuple):
    name: str
    machine: str  # Its runner's labels, or its image, or "guest" and the system of the virtual machine that it starts.
    steps: list[Step]
    root: str = "."  # Where the project is checked out.
    is_delegated: bool = False  # A part of it is in a file or an action that is not read.


class _Loader(yaml.SafeLoader):
    """GitLab's `!reference [job, key]` becomes a map, and any other tag is ignored."""


def _tagged(loader: yaml.SafeLoader, tag: str, node: yaml.Node) -> object:
    return {f"!{tag}": loader.construct_sequence(node)} if isinstance(node, yaml.SequenceNode) else None


def _boolean(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> object:
    """`OFF` and `yes` reach a job's commands as they are written, though YAML 1.1 has them as booleans."""
    return {"true": True, "false": False}.get(node.value.lower(), node.value)


_Loader.add_multi_constructor("!", _tagged)
_Loader.add_constructor("tag:yaml.org,2002:bool", _boolean)


def document(text: str) -> dict[Any, Any]:
    """The last one in the file, since GitLab allows a header before it."""
    try:
        return mapping([None, *yaml.load_all(text, _Loader)][-1])
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = error.problem_mark if isinstance(error, yaml.MarkedYAMLError) else None
        raise Unreadable(f"{f'line {mark.line + 1}' if mark else 'it'} is not valid YAML") from error


def mapping(value: object) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def text_of(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else UNKNOWN if isinstance(value, list | dict) else str(value)
