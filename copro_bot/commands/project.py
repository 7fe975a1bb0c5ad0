"""From a PATH on the command line to the project around it."""

from __future__ import annotations

import posixpath
from dataclasses import dataclass, replace
from pathlib import Path

from copro_bot.errors import UserError
from copro_bot.languages import CODE
from copro_bot.settings import Settings
from copro_bot.sources.folder import FolderTree, in_tree, on_disk
from copro_bot.sources.git import Repository
from copro_bot.sources.git_command import GitError
from copro_bot.sources.git_tree import split_paths
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.settings_file import SETTINGS_FILE, load_settings
from copro_bot.sources.tree import Tree

_LEVELS_AROUND_A_LONE_FILE = 3  # Enough for its headers, without walking all of a home folder.


@dataclass(frozen=True)
class Project:
    tree: Tree
    settings: Settings
    paths: tuple[str, ...]  # What was asked for within the tree; empty for all of it.
    folder: str  # Where in the tree reported paths start from; empty for its top.
    repository: Repository | None

    def relative(self, path: str) -> str:
        """A path of the tree, as it is reported."""
        return posixpath.relpath(f"/{path}", f"/{self.folder}") if path and self.folder else path


def open_project(path: str = ".", revision: str | None = None) -> Project:
    """A tracked PATH sees its whole work tree, for headers, build files and settings. Any other stands alone."""
    target = Path(path).resolve()
    if revision is not None:
        return _at_revision(target, path, revision)
    if not target.exists():
        raise UserError(f"{path} does not exist; give a folder or a file, or a revision with --rev")
    folder = target if target.is_dir() else target.parent
    repository = _tracking(folder)
    if repository:
        tree = work_tree(repository, keep=path_within(repository.root, target))
    else:
        tree = FolderTree(folder, levels=None if target.is_dir() else _LEVELS_AROUND_A_LONE_FILE)
    return _narrowed(tree, load_settings(tree), path_within(Path(tree.root), target), path, repository)


def work_tree(repository: Repository, keep: str = "") -> FolderTree:
    """Without what git ignores: a build's generated headers would pin every option to that one build."""
    listing = repository.run("ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory")
    return FolderTree(repository.root, {path.rstrip("/") for path in split_paths(listing)} - {keep})


def settings_for(tree: Tree, repository: Repository, base: Tree | None = None) -> Settings:
    """For a revision, which may be a stranger's. `base` is what it is compared with.

    What runs is decided by the work tree's settings, but never by those that the change under review brings.
    A revision from before the project had settings is read with the work tree's altogether.
    """
    own = _own_settings(repository)
    settings = load_settings(tree if SETTINGS_FILE in tree.files else own)
    if base and _settings_text(own).split() == _settings_text(tree).split():
        own = base
    try:
        trusted = load_settings(own)
    except UserError:
        trusted = Settings()  # The change may be the one that mends them.
    return replace(
        settings,
        confirm=trusted.confirm,
        build=trusted.build,
        build_time_limit=trusted.build_time_limit,
        compile_commands=trusted.compile_commands,
    )


def staged_settings(tree: Tree, repository: Repository) -> Settings:
    """What is staged, or is being pushed, is the user's own."""
    return load_settings(tree if SETTINGS_FILE in tree.files else _own_settings(repository))


def _own_settings(repository: Repository) -> Tree:
    file = repository.root / SETTINGS_FILE
    is_there = repository.has_work_tree and file.is_file() and not file.is_symlink()
    return MemoryTree({SETTINGS_FILE: file.read_bytes()} if is_there else {})


def _settings_text(tree: Tree) -> bytes:
    return b"".join(data for _, data in tree.read_many([SETTINGS_FILE] * (SETTINGS_FILE in tree.files)))


def _at_revision(target: Path, path: str, revision: str) -> Project:
    repository = Repository(next(folder for folder in (target, *target.parents) if folder.is_dir()))
    tree = repository.tree(revision)
    where = path_within(repository.root, target) if target.is_relative_to(repository.root) else ""
    return _narrowed(tree, settings_for(tree, repository), where, f"{path} at {revision}", repository)


def _narrowed(tree: Tree, settings: Settings, where: str, named: str, repository: Repository | None) -> Project:
    if where in tree.files:
        if not where.endswith(CODE):
            raise UserError(f"{named} is not named as a C or C++ file; give a source file, a header or a folder")
        return Project(tree, settings, (where,), posixpath.dirname(where), repository)
    if where and not any(path.startswith(f"{where}/") for path in tree.files):
        raise UserError(f"there are no files in {named}; check the path")
    return Project(tree, settings, (where,) if where else (), where, repository)


def _tracking(folder: Path) -> Repository | None:
    try:
        repository = Repository(folder)
    except GitError:
        return None
    if not repository.has_work_tree:
        return None
    where = path_within(repository.root, folder)
    return repository if not where or repository.run("ls-files", "--", f":(literal){on_disk(where)}") else None


def path_within(root: Path, target: Path) -> str:
    return in_tree("/".join(target.relative_to(root).parts))
