"""What the paths of same-named headers tell: which board each belongs to, and which lies with a file."""

from __future__ import annotations

from collections.abc import Sequence

from copro_bot.paths import common_start
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.includes import reaches


def shared_folders(one: str, other: str) -> int:
    return common_start(one.split("/")[:-1], other.split("/")[:-1])


def nearest(path: str, headers: Sequence[str]) -> list[str]:
    depths = [shared_folders(path, header) for header in headers]
    deepest = max(depths, default=0)
    return [header for header, depth in zip(headers, depths, strict=True) if depth == deepest]


def peers_of(header: str, rivals: Sequence[str]) -> list[str]:
    return sorted([header, *nearest(header, [path for path in rivals if path != header])])


def own_header(place: str, rivals: Sequence[str]) -> str:
    """The header that lies with the file: above it, below it, or in a folder that the other boards have too."""
    header, *others = nearest(place, rivals)
    depth = shared_folders(place, header)
    if others or not depth or not reaches(place, header):
        return ""
    rest = "/".join(header.split("/")[depth:])
    is_in_line = "/" not in rest or depth == place.count("/") or dialects.is_public(rest)
    return header if is_in_line or any(path.endswith(f"/{rest}") for path in rivals if path != header) else ""


def parent_of(headers: Sequence[str]) -> str:
    return "/".join(headers[0].split("/")[: min(shared_folders(headers[0], header) for header in headers)])


def board_folders(headers: Sequence[str], parent: str) -> list[str]:
    """Each header's board: its folder, without the end that all have in common, such as `include`."""
    folders = [header.split("/")[:-1] for header in headers]
    depth = len(parent.split("/")) if parent else 0
    while all(len(each) > depth + 1 and each[-1] == folders[0][-1] for each in folders):
        folders = [each[:-1] for each in folders]
    inner = (len(each) > depth + 1 and each[-1].lower() in dialects.PUBLIC_FOLDERS for each in folders)
    return ["/".join(each[:-1] if is_inner else each) for each, is_inner in zip(folders, inner, strict=True)]
