"""Runs the project's own build command for each ranked configuration, in a fresh copy of the whole tree."""

from __future__ import annotations

import os
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from copro_bot.errors import Unreadable
from copro_bot.languages import HEADERS
from copro_bot.recipe.flags import flags_line
from copro_bot.recipe.headers import with_options
from copro_bot.recipe.recipes import Recipes, settable
from copro_bot.report.safe import clip
from copro_bot.results import Configuration, Options, Review
from copro_bot.run import Run
from copro_bot.runtime.programs import Programs, Unknown, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git_command import Git
from copro_bot.sources.git_tree import GitTree
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_COMPLAINT = re.compile(r"^.*(?:\berror(?: [A-Z]+\d+)?:|CMake Error|undefined reference).*$", re.MULTILINE)


def build_top(review: Review, top: int, recipes: Recipes, settings: Settings, run: Run) -> Review:
    """One at a time, in rank order: a build does its own parallel work."""
    configurations, notices = list(review.configurations), list(review.notices)
    with open_programs(run) as programs:
        for position, item in enumerate(configurations[:top]):
            try:
                complaint = _build(item, recipes, settings, programs)
            except Unknown as reason:
                notices.append(f"Configuration {item.rank} was not built: {reason}.")
                continue
            configurations[position] = replace(item, build="fail" if complaint else "pass")
            notices += [f"Configuration {item.rank} failed to build: `{complaint}`"] if complaint else []
    return replace(review, configurations=tuple(configurations), notices=tuple(notices))


def _build(item: Configuration, recipes: Recipes, settings: Settings, programs: Programs) -> str:
    """The first complaint of a build that fails, and nothing for one that passes."""
    options = settable(item.options)
    if foreign := sorted(name for name in item.changes if name not in options):
        raise Unknown(f"it needs another platform or compiler, for {foreign[0]}")
    with programs.folder() as scratch:
        source, forms = Path(scratch, "source"), Path(scratch, "configuration")
        source.mkdir()
        _copy(recipes.tree, source)
        _set_in_headers(options, recipes.tree, source, settings)
        files = recipes.files(options)
        write_files(files, forms)
        if ".config" in files:
            _replace(source / ".config", files[".config"])
        # The values are in variables, which a shell splits into words but never runs.
        cmake = (argument for argument in recipes.cmake_arguments(options) if "_FLAGS=" not in argument)
        variables = {
            "COPRO_CFLAGS": flags_line(options),
            "COPRO_CMAKE_ARGS": " ".join(cmake),
            "COPRO_CONFIG_DIR": str(forms),
        }
        outcome = programs.run(settings.build, source, settings.build_time_limit, variables)
    lines = _COMPLAINT.findall(outcome.output)[:1] or outcome.output.strip().splitlines()[-1:] or ["no output"]
    return "" if outcome.ok else clip(lines[0].replace(f"{source}{os.sep}", "").strip(), 300)


def write_files(files: dict[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        _replace(folder / name, text)


def _replace(file: Path, text: str) -> None:
    file.unlink(missing_ok=True)  # Or a link of that name would be followed.
    file.write_bytes(text.encode(errors="replace"))


def _set_in_headers(options: Options, tree: Tree, source: Path, settings: Settings) -> None:
    for path in tree.search(options, HEADERS) if options else ():
        with suppress(Unreadable):
            text = decode(tree.read(path))
            if (edited := with_options(path, text, options, settings)) != text:
                _replace(source / path, edited)


def _copy(tree: Tree, target: Path) -> None:
    """A build needs the modes and links that a `Tree` leaves out."""
    if isinstance(tree, GitTree):
        _check_out(tree, target)
        return
    assert isinstance(tree, FolderTree)
    for path in tree.files:
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(Path(tree.root, path), target / path)


def _check_out(tree: GitTree, target: Path) -> None:
    """Through an index of our own. Submodules are copied as they are on disk."""
    rows = tree.git.run(*(("ls-tree", "-rz", "--full-tree", tree.revision) if tree.revision else ("ls-files", "-sz")))
    git_dir = os.fsdecode(tree.git.run("rev-parse", "--absolute-git-dir")).rstrip("\n")
    places = {"GIT_DIR": git_dir, "GIT_WORK_TREE": str(target), "GIT_INDEX_FILE": f"{target}.index"}
    git, plain = Git(str(target), places), ("-c", "core.splitIndex=false", "-c", "core.sparseCheckout=false")
    git.run(*plain, "update-index", "-z", "--index-info", stdin=rows)
    git.run(*plain, "checkout-index", "--all")
    for path in (os.fsdecode(row.partition(b"\t")[2]) for row in rows.split(b"\0") if row.startswith(b"160000")):
        if (target / path).is_dir() and Path(tree.git.folder, path, ".git").exists():
            leave_out = shutil.ignore_patterns(".git")
            shutil.copytree(Path(tree.git.folder, path), target / path, True, leave_out, dirs_exist_ok=True)
