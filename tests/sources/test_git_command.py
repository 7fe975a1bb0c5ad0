"""Which git is run, and how."""

import os
import shutil
import sys

import pytest
from samples import bad

from copro_bot.sources.git import Repository

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins for git are shell scripts")


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("entry", [".", "", "tools"])
def test_git_of_the_repository_never_runs(repo, tmp_path, entry):
    """With such an entry on PATH, the system looks where Windows always does."""
    for path in ("git", "tools/git"):
        script(repo.path / path, f"echo ran > '{tmp_path}/ran'")
    repo.stage({"a.c": bad()})
    result = repo.bot("check", env={"PATH": entry + os.pathsep + os.environ["PATH"]})
    assert result.returncode == 1 and "[undeclared]" in result.stdout, result.stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("body", [None, "exit 3"])
def test_missing_or_broken_git_is_explained(repo, tmp_path, body):
    if body:
        script(tmp_path / "bin/git", body)
    result = repo.run(sys.executable, "-m", "copro_bot", "check", env={"PATH": str(tmp_path / "bin")})
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "cannot run git" in result.stderr


def test_git_that_complains_a_lot_still_answers(repo, tmp_path, monkeypatch):
    repo.commit({"a.c": "int a;\n"})
    script(tmp_path / "bin/git", f"head -c 300000 /dev/zero >&2; exec '{shutil.which('git')}' \"$@\"")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    assert Repository(repo.path).tree("HEAD").read("a.c") == b"int a;\n"


def test_folder_named_like_a_variable(make_repo):
    repo = make_repo("$HOME")
    repo.commit({"a.c": "int a;\n"})
    assert list(Repository(repo.path).tree("HEAD").files) == ["a.c"]
