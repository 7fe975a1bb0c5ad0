import multiprocessing
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from copro_bot import limits
from copro_bot.errors import Unreadable, UserError
from copro_bot.sources.git import Repository
from copro_bot.sources.tree import FileChange


def numbered(name, count=12):
    return "".join(f"int {name}{number};\n" for number in range(1, count + 1))


BEFORE = {"edit.c": numbered("e"), "gone.h": numbered("g"), "sub/old.c": numbered("m"), "notes.txt": "a\n"}
AFTER = {
    "edit.c": numbered("e").replace("e2;", "x;").replace("e5;", "y;") + "int z;\n",
    "gone.h": None,
    "sub/old.c": None,
    "süb dir/new.c": numbered("m").replace("m7;", "x;"),
    "added.c": "int a;\nint b;",
    "notes.txt": "b\n",
}
CHANGED = {
    FileChange("edit.c", "edit.c", (2, 5, 13)),
    FileChange("gone.h", None),
    FileChange("sub/old.c", "süb dir/new.c", (7,)),
    FileChange(None, "added.c", (1, 2)),
    FileChange("notes.txt", "notes.txt"),
}
MANY = {f"f{number}.c": numbered(f"v{number}_", number) for number in range(150)}


def assert_is_the_change(change):
    assert set(change.files) == CHANGED
    assert dict(change.base.read_many(change.base.files)) == {path: text.encode() for path, text in BEFORE.items()}
    assert change.head.search(["x", "e"], [".c"]) == {"edit.c", "süb dir/new.c"}
    assert change.base.search(["m7", "g1"], [".c"]) == {"sub/old.c"}


@pytest.fixture
def history(repo):
    repo.commit(BEFORE)
    repo.commit(AFTER)
    return repo


@pytest.mark.parametrize("hashing", ["sha1", "sha256"])
def test_staged_and_committed_changes_agree(make_repo, hashing):
    repo = make_repo("repo", f"--object-format={hashing}")
    repo.stage(BEFORE)
    first = Repository(repo.path).staged()
    assert not first.base.files
    assert FileChange(None, "edit.c", tuple(range(1, 13))) in first.files
    repo.commit()
    repo.stage(AFTER)
    assert_is_the_change(Repository(repo.path).staged())
    repo.commit()
    repository = Repository(repo.path / "süb dir")
    change = repository.change("HEAD~", "HEAD")
    assert_is_the_change(change)
    assert list(change.base.files.items()) == list(repository.tree("HEAD~").files.items())


def test_users_settings_change_nothing(history, monkeypatch):
    (history.path / ".git/info").mkdir(exist_ok=True)
    history.write({".git/info/attributes": "*.c -diff\n*.h diff=shout\n", ".git/order": "sub*\n"})
    settings = (
        "color.ui=always color.grep=always diff.renames=copies diff.renameLimit=1 diff.noprefix=true diff.context=9 "
        "diff.interHunkContext=9 diff.relative=true diff.external=false diff.shout.textconv=false core.abbrev=4 "
        "diff.algorithm=patience diff.orderFile=.git/order grep.patternType=fixed grep.lineNumber=true "
        "grep.column=true submodule.recurse=true core.quotePath=true log.showSignature=true"
    )
    for setting in settings.split():
        history.git("config", *setting.split("="))
    monkeypatch.setenv("GIT_DIFF_OPTS", "--unified=5")
    monkeypatch.setenv("GIT_LITERAL_PATHSPECS", "1")
    assert_is_the_change(Repository(history.path).change("HEAD~", "HEAD"))


@pytest.mark.parametrize("flags", [["--bare"], ["--no-checkout"], ["--sparse"], ["--depth=2"]])
def test_any_kind_of_clone(history, tmp_path, flags):
    repository = Repository(history.clone(tmp_path / "clone", *flags).path)
    assert_is_the_change(repository.change(repository.parent("HEAD"), "HEAD"))


@pytest.mark.parametrize(
    "command",
    ["update-index --index-version 4", "update-index --split-index", "sparse-checkout set --sparse-index elsewhere"],
)
def test_any_kind_of_index(history, command):
    history.git(*command.split())
    history.git("reset", "--soft", "HEAD~")
    assert_is_the_change(Repository(history.path).staged())


def test_relative_git_dir_in_the_environment(history, monkeypatch):
    monkeypatch.setenv("GIT_DIR", "../.git")
    monkeypatch.setenv("GIT_WORK_TREE", "..")
    assert_is_the_change(Repository(history.path / "süb dir").change("HEAD~", "HEAD"))


@pytest.mark.parametrize("kind", ["blob:none", "tree:0"])
def test_partial_clone_fetches_in_bulk(repo, tmp_path, kind):
    repo.commit(MANY)
    clone = repo.clone(tmp_path / "clone", "--no-checkout", f"--filter={kind}")
    tree = Repository(clone.path).tree("HEAD")
    assert {path: tree.read(path).decode() for path in tree.files} == MANY
    assert len(list(clone.path.glob(".git/objects/pack/*.pack"))) <= 3


def test_partial_clone_cut_off_from_its_remote(history, tmp_path):
    clone = history.clone(tmp_path / "clone", "--no-checkout", "--filter=blob:none")
    shutil.move(history.path, tmp_path / "moved")
    repository = Repository(clone.path)
    with pytest.raises(Unreadable, match="partial clone"):
        repository.tree("HEAD").read("edit.c")
    with pytest.raises(UserError, match="needs to reach origin"):
        repository.change("HEAD~", "HEAD")


def test_submodules_and_links_that_leave_the_tree_are_no_files(repo):
    first = repo.commit({"a.c": "int a;\n", "b.c": "int b;\n"})
    repo.write({"b.c": None})
    (repo.path / "b.c").symlink_to("../repo/a.c")
    repo.git("add", "b.c")
    repo.git("update-index", "--add", "--cacheinfo", f"160000,{first},module.c")
    change = Repository(repo.path).staged()
    assert change.files == (FileChange("b.c", None),)
    assert (list(change.base.files), list(change.head.files)) == (["a.c", "b.c"], ["a.c"])
    assert change.head.search(["a"], [".c"]) == {"a.c"}
    repo.git("update-index", "--add", "--cacheinfo", f"160000,{first},0-listed-first")
    repo.git("commit", "-m", "Add submodules")
    assert Repository(repo.path).tree("HEAD").files == change.head.files


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r"), ("utf-8", "\r\n"), ("utf-16", "\n"), ("utf-16-be", "\r\n")]
)
def test_lines_and_words_in_any_encoding(repo, encoding, newline):
    for text in ("first;\n/* Ċ */\nint b;\nint c;\n", "first;\n/* Ċ */\nint renamed;\nint c;\n"):
        repo.commit({"a.c": text.replace("\n", newline).encode(encoding)})
    change = Repository(repo.path).change("HEAD~", "HEAD")
    assert change.files == (FileChange("a.c", "a.c", (3,)),)
    assert change.head.search(["renamed"], [".c"]) == change.head.search(["first"], [".c"]) == {"a.c"}
    assert not change.head.search(["rename", "named"], [".c"])


def test_search_for_thousands_of_words(history):
    words = [f"some_long_name_{number}" for number in range(3000)]
    assert Repository(history.path).tree("HEAD").search([*words, "z"], [".c"]) == {"edit.c"}


def test_file_announced_with_intent_to_add_is_not_staged(history):
    history.write({"later.c": "int later;\n"})
    history.git("add", "--intent-to-add", "later.c")
    assert Repository(history.path).staged().files == ()


def test_oversized_and_lost_blobs_do_not_disturb_the_rest(repo, monkeypatch):
    repo.commit(MANY)
    monkeypatch.setattr(limits, "FILE_BYTES", 500)
    tree = Repository(repo.path).tree("HEAD")
    lost = tree.files["f3.c"]
    (repo.path / ".git/objects" / lost[:2] / lost[2:]).unlink()
    for path, reason in (("f149.c", "larger"), ("f3.c", "missing")):
        with pytest.raises(Unreadable, match=reason):
            tree.read(path)
    assert tree.read("f1.c") == MANY["f1.c"].encode()
    expected = {path: text.encode() for path, text in MANY.items() if len(text) <= 500 and path != "f3.c"}
    assert dict(tree.read_many(MANY)) == expected


def read_both_ways(tree):
    streamed = {path: (data, tree.read(path)) for path, data in tree.read_many(MANY)}
    assert streamed == {path: (text.encode(), text.encode()) for path, text in MANY.items()}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_threads_forks_and_pickles_each_get_their_own_answers(repo):
    repo.commit(MANY)
    tree = Repository(repo.path).tree("HEAD")
    read_both_ways(tree)
    with ThreadPoolExecutor(3) as pool:
        threads = pool.map(read_both_ways, [tree, tree, pickle.loads(pickle.dumps(tree))])
        forks = [multiprocessing.get_context("fork").Process(target=read_both_ways, args=[tree]) for _ in range(3)]
        for fork in forks:
            fork.start()
        list(threads)
    for fork in forks:
        fork.join(60)
    assert [fork.exitcode for fork in forks] == [0, 0, 0]
    read_both_ways(tree)
