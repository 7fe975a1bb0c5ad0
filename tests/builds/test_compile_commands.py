import json

import pytest
from build_kit import macros, sources

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.compile_commands import read
from copro_bot.builds.read.view import View
from copro_bot.sources.git import Repository

FILES = {"src/a.c": "", "src/b.c": "", "tool.c": "", "pre.h": "", ".gitignore": "build\n"}
SHARED = "-DTLS -D LOG=0 -DSIZE=64 -I/there/p/include -I ../gen -isystem /usr/include/x -include ../pre.h -Wall"
ENTRIES = [
    {"directory": "/there/p/build", "file": "../src/a.c", "command": f"ccache cc {SHARED} -o a.o -c ../src/a.c"},
    {"directory": "/there/p/build", "file": "/there/p/src/b.c", "arguments": f"cc {SHARED} -o b.o -c b.c".split()},
    {"directory": "/there/p", "file": "tool.c", "command": 'cc -DTLS "-DNAME=\\"a b\\"" tool.c'},
    {"directory": "/there/p", "file": "removed.c", "command": "cc removed.c"},
]


@pytest.fixture
def view_with(make_repo):
    repo = make_repo()
    commit = repo.commit(FILES)

    def view(text):
        repo.write({"build/compile_commands.json": text})
        return View(BuildFiles(Repository(repo.path).tree(commit), None))

    return view


def test_files_have_the_flags_of_their_entries_wherever_the_tree_was(view_with):
    (build,) = read(view_with(json.dumps(ENTRIES)))
    assert [list(each.sources) for each in build.programs] == [["src/a.c", "src/b.c"], ["tool.c"]]
    assert macros(build, program="src/a.c") == {"TLS": "1", "LOG": "0", "SIZE": "64"}
    assert macros(build, program="tool.c") == {"TLS": "1", "NAME": '"a b"'}
    flags = build.programs[0].flags
    assert [*flags.include_dirs, *flags.forced_includes, *flags.options] == ["include", "gen", "pre.h", "-Wall"]


def test_on_or_off_macros_can_be_flipped(view_with):
    (build,) = read(view_with(json.dumps(ENTRIES)))
    assert macros(build, "-UTLS", "-DLOG=1", program="src/a.c") == {"LOG": "1", "SIZE": "64"}
    assert sources(build, "-UTLS") == sources(build) and not build.whole


def test_a_reading_is_out_of_date_once_the_database_changes(view_with):
    view = view_with(json.dumps(ENTRIES))
    read(view)
    assert not view_with("[]").agrees(view.questions)


@pytest.mark.parametrize("text", ["", "{}", "[1]", '[{"file": "tool.c"}]', '[{"directory": 1, "file": "tool.c"}]'])
def test_a_damaged_database_is_reported(view_with, text):
    view = view_with(text)
    assert read(view) == []
    ((path, reason),) = view.problems
    assert path == "build/compile_commands.json" and "not a compilation database" in reason


def test_a_link_that_leaves_the_work_tree_is_not_followed(make_repo, tmp_path):
    repo = make_repo()
    commit = repo.commit(FILES)
    (tmp_path / "other.json").write_text(json.dumps(ENTRIES))
    (repo.path / "compile_commands.json").symlink_to(tmp_path / "other.json")
    assert read(View(BuildFiles(Repository(repo.path).tree(commit), None))) == []
