"""Repositories, terminals and caches as they are. `tests/sources` has the same at the level of files and diffs."""

import os
import random
import signal
import subprocess
import sys

import pytest
from samples import BROKEN_WHEN, bad, function, good

COMMAND = [sys.executable, "-m", "copro_bot"]


def test_subfolder_links_and_submodule_with_sha256(make_repo, places):
    repo, library = (make_repo(name, "--object-format=sha256") for name in ("project", "project/library"))
    library.commit({"inner.c": bad("inner")})
    (repo.path.parent / "outside.c").write_text(bad("outside"))
    (repo.path / "link.c").symlink_to("../outside.c")
    repo.commit({"süb dir/a.c": bad()})
    assert places("-C", repo.path / "süb dir", "check", "HEAD") == ["süb dir/a.c:8"]
    assert places("-C", repo.path / "süb dir", "history") == ["süb dir/a.c:8"]
    assert places("-C", repo.path / "süb dir", "scan") == ["a.c:8"]
    assert places("scan", repo.path) == ["süb dir/a.c:8"]


def test_sparse_partial_clone(repo, places, tmp_path):
    repo.commit({"lib/a.c": good()})
    repo.commit({"lib/a.c": bad()})
    clone = repo.clone(tmp_path / "clone", "--sparse", "--filter=blob:none")
    assert places("-C", clone.path, "check", "HEAD") == places("-C", clone.path, "history") == ["lib/a.c:8"]
    assert not (clone.path / "lib").exists()


@pytest.mark.parametrize("operation", ["merge", "rebase"])
def test_conflict_in_progress(repo, call, places, operation):
    repo.commit({"a.c": good() + "int base;\n"})
    repo.git("switch", "--create", "topic")
    repo.commit({"a.c": good() + "int theirs;\n"})
    repo.git("switch", "main")
    repo.commit({"a.c": good() + "int ours;\n"})
    assert repo.run("git", operation, "topic").returncode == 1
    assert "a.c has unresolved conflicts" in call("check").stderr
    assert places("check", "main") == []
    repo.stage({"a.c": bad() + "int both;\n"})
    index = (repo.path / ".git/index").read_bytes()
    assert places("check") == ["a.c:8"]
    assert (repo.path / ".git/index").read_bytes() == index


def test_locale_that_is_not_utf_8(repo):
    repo.commit({"é/ü.c": bad()})
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in (["check", "HEAD"], ["scan"], ["history"], ["history", "--path=é"]):
        assert "é/ü.c:8:" in repo.bot(*arguments, env=ascii_only).stdout
    assert "ü.c:8:" in repo.bot("scan", "--rev=HEAD", "é", env=ascii_only).stdout


def test_closed_pipe_leaves_the_status_to_the_findings(repo):
    repo.commit({"a.c": bad()})
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*COMMAND, "check", "HEAD"], cwd=repo.path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_ctrl_c_is_quiet(repo):
    repo.commit({"a.c": bad()})
    os.mkfifo(repo.path / "baseline")
    process = subprocess.Popen([*COMMAND, "scan", "--baseline=baseline"], cwd=repo.path, stderr=subprocess.PIPE)
    with open(repo.path / "baseline", "w"):  # This returns once the command has begun to read.
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)


def test_cache_and_jobs_never_change_a_report(repo):
    """Each run is a process of its own, so that it has only the cache to remember by."""
    chance = random.Random(8)
    guards = ["defined(TLS)", BROKEN_WHEN, "defined(WAITS)", "defined(WAITS) && !defined(SOCKS)"]
    edits = [
        {f"{n}.c": '#include "waits.h"\n' + function(f"f{n}", chance.choice(guards)) for n in range(40)}
        | {"waits.h": "#ifdef TLS\n#define WAITS\n#endif\n"},
        {"waits.h": "#if defined(TLS) || defined(PROXY)\n#define WAITS\n#endif\n"},
        {".copro.toml": "fixed.SOCKS = true\n"},
    ]
    scans = set()
    for edit in edits:
        repo.commit(edit)
        for command in (["scan"], ["check", "HEAD"]):
            cached, plain = (
                repo.bot(*command, "--format=json", *flags) for flags in (["--jobs=2"], ["--jobs=1", "--no-cache"])
            )
            assert (cached.stdout, cached.stderr) == (plain.stdout, "")
            scans |= {plain.stdout} if command == ["scan"] else set()
    assert len(scans) == len(edits)
    (repo.path / ".git/copro-bot/cache.sqlite3").write_text("damaged" * 1000)
    assert repo.bot("scan", "--format=json").stdout in scans
