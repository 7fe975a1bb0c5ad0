import pickle

import pytest
from kit import change_between

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git import Repository
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.tree import FileChange


def test_folder_has_the_same_files_and_ids_as_its_commit(repo):
    repo.commit({"a.c": "int a;\n", "süb dir/b.h": "int b;\n"})
    tree = pickle.loads(pickle.dumps(FolderTree(repo.path)))
    assert dict(tree.files) == Repository(repo.path).tree("HEAD").files
    assert tree.search(["b"], [".h"]) == {"süb dir/b.h"}


def test_nested_repositories_and_links_that_leave_the_tree_are_not_followed(repo, make_repo):
    outside = make_repo("outside")
    outside.write({"secret.h": "int secret;\n"})
    make_repo("repo/nested").write({"n.c": ""})
    repo.write({"a.c": ""})
    (repo.path / "file.h").symlink_to(outside.path / "secret.h")
    (repo.path / "folder").symlink_to(outside.path)
    tree = FolderTree(repo.path)
    assert list(tree.files) == ["a.c"]
    for path in ("file.h", "folder/secret.h", "../outside/secret.h"):
        with pytest.raises(Unreadable):
            tree.read(path)


def test_oversized_file_is_listed_but_not_read(repo, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    repo.write({"big.c": "x" * 11, "small.c": "x" * 10})
    tree = FolderTree(repo.path)
    assert all(tree.files.values())
    assert [path for path, _ in tree.read_many(tree.files)] == ["small.c"]


def test_levels_bound_the_walk(repo):
    repo.write({"a.c": "", "b/b.c": "", "b/c/c.c": ""})
    assert list(FolderTree(repo.path, levels=2).files) == ["a.c", "b/b.c"]


def test_change_between_trees_in_memory():
    base = MemoryTree({"edit.c": "a\nb\nc\n", "gone.c": "g\n", "old.c": "moved\n", "same.c": "s\n"})
    head = MemoryTree({"edit.c": "a\nB\nc\nd", "added.c": "x\ny\n", "new.c": "moved\n", "same.c": "s\n"})
    assert set(change_between(base, head).files) == {
        FileChange("edit.c", "edit.c", (2, 4)),
        FileChange(None, "added.c", (1, 2)),
        FileChange("old.c", "new.c"),
        FileChange("gone.c", None),
    }
