"""Fixtures for every test: temporary git repositories, and the command as people run it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from copro_bot.cli import main

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, only a test for another kind of machine may be skipped."""
    report = yield
    is_unseen = report.skipped and not hasattr(report, "wasxfail") and "another machine" not in str(report.longrepr)
    if is_unseen and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails in CI. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _plain_environment():
    """Keeps out the user's git settings, and the variables of a hook or workflow that the tests may be run from."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("GIT_", "GITHEAD_", "GITHUB_", "PRE_COMMIT")) or name in (
                "NO_COLOR",
                "FORCE_COLOR",
                "COLUMNS",
            ):
                patch.delenv(name)
        patch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
        patch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        for role in ("AUTHOR", "COMMITTER"):
            patch.setenv(f"GIT_{role}_NAME", "Test")
            patch.setenv(f"GIT_{role}_EMAIL", "test@example.invalid")
        yield


def _run(command, cwd, env=None):
    environment = {**os.environ, **(env or {})}
    return subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, encoding="utf-8", errors="replace"
    )


def _run_bot(*args, cwd=None, env=None):
    return _run([sys.executable, "-W", "error::DeprecationWarning", "-m", "copro_bot", *args], cwd, env)


class Repo:
    """A git work tree. Files are given as {path: text or bytes}, with None to delete one."""

    def __init__(self, path):
        self.path = Path(path)

    def run(self, *command, env=None):
        return _run(command, self.path, env)

    def git(self, *args):
        result = self.run("git", *args)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout.strip()

    def write(self, files):
        for name, content in files.items():
            path = self.path / name
            if content is None:
                path.unlink()
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.encode() if isinstance(content, str) else content)

    def stage(self, files):
        self.write(files)
        self.git("add", "--all")

    def commit(self, files=None, message="Change"):
        """Commits the whole work tree, and returns the commit's id."""
        self.stage(files or {})
        self.git("commit", "--quiet", "--allow-empty", "--no-verify", "-m", message)
        return self.git("rev-parse", "HEAD")

    def clone(self, path, *flags):
        self.git("config", "uploadpack.allowFilter", "true")
        self.git("clone", "--quiet", *flags, self.path.as_uri(), path)
        return Repo(path)

    def bot(self, *args, env=None):
        return _run_bot(*args, cwd=self.path, env=env)


@pytest.fixture
def make_repo(tmp_path):
    """make_repo(name, *flags of `git init`) gives an empty repository on branch main."""

    def make(name="repo", *flags):
        (tmp_path / name).mkdir()
        repo = Repo(tmp_path / name)
        repo.git("init", "--quiet", "--initial-branch=main", *flags)
        return repo

    return make


@pytest.fixture
def repo(make_repo):
    return make_repo()


@pytest.fixture
def bot():
    """bot(*args, cwd=None, env=None) runs the command and gives its returncode, stdout and stderr."""
    return _run_bot


@pytest.fixture
def call(repo, monkeypatch, capsys):
    """call(*args) runs the command in this process, and in `repo`."""

    def run(*args):
        monkeypatch.chdir(repo.path)
        status = main(list(map(str, args)))
        return subprocess.CompletedProcess(args, status, *capsys.readouterr())

    return run
