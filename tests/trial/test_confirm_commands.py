"""`--confirm` and `--write-configs` as people run them."""

import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples/proxy"
BEFORE = {path.name: path.read_text() for path in (EXAMPLE / "before").iterdir()}
AFTER = {"net.c": (EXAMPLE / "after/net.c").read_text()}
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="the build commands are for sh")


def state(repo):
    files = (path for path in repo.path.rglob("*") if path.is_file() and "copro-bot" not in path.parts)
    return {path: path.read_bytes() for path in files}


def report(result):
    assert result.returncode in (0, 1), result.stderr
    return json.loads(result.stdout)


def building(command, more=""):
    return {".copro.toml": f"build = '''{command}'''\n{more}"}


def test_the_staged_change_is_compiled_and_not_the_work_tree(repo):
    repo.commit(BEFORE)
    repo.stage(AFTER)
    repo.write({"net.c": "not C at all"})
    before = state(repo)
    result = repo.bot("check", "--confirm")
    assert result.returncode == 1
    assert "confirmed by the compiler:\n    net.c:11:" in result.stdout
    assert state(repo) == before


def test_a_scan_outside_git(tmp_path, bot):
    for name, text in (BEFORE | AFTER).items():
        (tmp_path / name).write_text(text)
    (finding,) = report(bot("scan", tmp_path, "--confirm", "--format", "json"))["findings"]
    assert finding["confirmation"] == "confirmed"


def test_a_refuted_finding_does_not_fail_the_commit(repo):
    repo.commit(BEFORE | {".gitignore": "build\n"})
    repo.commit(AFTER)
    entry = {"directory": str(repo.path), "file": "net.c", "arguments": ["cc", "-include", "build/more.h", "net.c"]}
    repo.write({"build/compile_commands.json": json.dumps([entry]), "build/more.h": "extern int timeout;\n"})
    assert repo.bot("check", "HEAD").returncode == 1
    result = repo.bot("check", "HEAD", "--confirm", "--notes")
    assert result.returncode == 0
    assert "the compiler does not agree" in result.stdout
    assert "error" not in result.stdout


def test_history(repo):
    repo.commit(BEFORE)
    repo.commit(AFTER)
    repo.commit({"net.c": BEFORE["net.c"]})
    repo.commit({"other.c": AFTER["net.c"].replace("connect_peer", "connect_other")})
    findings = report(repo.bot("history", "--confirm", "--format", "json", "--jobs", "1"))["findings"]
    found = [(item["path"], item["fixed"] is None, item["confirmation"]) for item in findings]
    assert found == [("other.c", True, "confirmed"), ("net.c", False, "confirmed")]


def test_written_configurations_and_the_matrix(repo, tmp_path):
    menu = 'mainmenu "Net"\nconfig USE_TLS\n\tbool "tls"\n\tdefault y\nconfig USE_PROXY\n\tbool "proxy"\n'
    repo.commit({name: text.replace("USE_", "CONFIG_USE_") for name, text in BEFORE.items()} | {"Kconfig": menu})
    repo.commit({"net.c": AFTER["net.c"].replace("USE_", "CONFIG_USE_")})
    first = report(repo.bot("check", "HEAD", "--format", "matrix", "--write-configs", tmp_path / "out"))["include"][0]
    assert (first["form"], first["recipe"]) == ("kconfig", "CONFIG_USE_PROXY=y\n# CONFIG_USE_TLS is not set")
    assert (tmp_path / "out/1/.config").read_text() == "# CONFIG_USE_TLS is not set\nCONFIG_USE_PROXY=y\n"


@needs_posix
def test_the_projects_build_runs_only_when_asked_and_sees_its_settings_header_changed(repo, tmp_path):
    files = {
        "net.h": f'#include "config.h"\n{BEFORE["net.h"]}',
        "config.h": "#define USE_TLS\n//#define USE_PROXY\n//#define USE_LOG\n//#define USE_IPV6\n",
        "build.sh": f'#!/bin/sh\necho "$COPRO_CFLAGS$GITHUB_TOKEN$GIT_DIR" >> {tmp_path}/log\n'
        "echo -Wno-error\ngcc -c net.c\n",
    }
    repo.write(BEFORE | files | building("./build.sh"))
    (repo.path / "build.sh").chmod(0o755)
    repo.commit()
    repo.commit({"net.c": AFTER["net.c"].replace("tls_handshake(socket,", "tls_handshake(socket + 0,")})
    repo.bot("check", "HEAD")
    assert not (tmp_path / "log").exists()
    before, env = state(repo), {"GITHUB_TOKEN": "secret", "GIT_DIR": ".git"}
    review = report(repo.bot("check", "HEAD", "--confirm", "--format", "json", env=env))
    assert [item["build"] for item in review["configurations"]] == ["fail", "pass"]
    assert "Configuration 1 failed to build: `net.c:11:" in review["notices"][-1]
    assert (tmp_path / "log").read_text().splitlines()[0] == "-DUSE_PROXY -UUSE_TLS"
    assert state(repo) == before


@needs_posix
def test_a_build_past_its_limit_neither_passes_nor_fails(repo):
    repo.commit(BEFORE | AFTER | building("sleep 60", "build-time-limit = 0.1"))
    review = report(repo.bot("scan", "--confirm", "--top", "1", "--format", "json"))
    assert "build" not in review["configurations"][0]
    assert "Configuration 1 was not built: the build took over 0.1 s." in review["notices"]


@needs_posix
@pytest.mark.parametrize(("stage", "sent"), [("compile", signal.SIGINT), ("build", signal.SIGTERM)])
def test_an_interruption_leaves_no_file_and_no_process(repo, tmp_path, stage, sent):
    """The slow program's child holds a pipe open, so the end of the pipe shows that it has gone."""
    scratch, pipe, slow = tmp_path / "scratch", tmp_path / "pipe", tmp_path / "slow-gcc"
    scratch.mkdir()
    os.mkfifo(pipe)
    slow.write_text(f"#!/bin/sh\n(echo started; sleep 600) > {pipe} &\nwait\n")
    slow.chmod(0o755)
    repo.commit(BEFORE | building(slow))
    repo.stage(AFTER)
    before = state(repo)
    env = os.environ | {"TMPDIR": str(scratch), "CC": str(slow) if stage == "compile" else "gcc"}
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    process = subprocess.Popen([sys.executable, "-m", "copro_bot", "check", "--confirm"], cwd=repo.path, env=env)
    assert select.select([reader], [], [], 60)[0]
    assert os.read(reader, 100) == b"started\n"
    process.send_signal(sent)
    assert process.wait(60) == 130
    assert select.select([reader], [], [], 60)[0]
    assert os.read(reader, 100) == b""
    os.close(reader)
    assert list(scratch.iterdir()) == []
    assert state(repo) == before
