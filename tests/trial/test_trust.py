"""What may run, what it can reach, and what is kept of it."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest
from proving import CMAKE, HARMLESS, MAKE, SOUND, WRONG_TYPE, alarms, proved, start

HOOK = {"GIT_INDEX_FILE": ".git/index"}
GUARDED = "#ifdef WIDE\nint width;\n#endif\nint main(void)\n{\n    return 0;\n}\n"
UNGUARDED = GUARDED.replace("return 0", "return width")


def logging_to(log, more=""):
    return {"Makefile": f"$(shell echo run{more} >>{log})\n{MAKE['Makefile']}"}


def test_only_the_flag_lets_a_build_file_run(repo, tmp_path):
    start(repo, logging_to(log := tmp_path / "log") | {"a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    for arguments in (["check", "HEAD", "--confirm"], ["scan"], ["builds"], ["history"], ["init", "--no-prove"]):
        assert repo.bot(*arguments).returncode in (0, 1)
    assert repo.bot("check", "HEAD", "--prove", "--no-confirm").returncode == 0
    repo.write({".copro.toml": "prove = true\n"})
    assert repo.bot("check", "HEAD").returncode == 2
    assert not log.exists()


def test_a_build_gets_no_token_no_home_and_no_repository(repo, tmp_path):
    more = ' "$$HOME $$GITHUB_TOKEN$$DEPLOY_SECRET$$AWS_REGION" `git rev-parse HEAD 2>/dev/null`'
    start(repo, logging_to(log := tmp_path / "log", more) | {"a.c": SOUND})
    repo.commit({"a.c": HARMLESS})
    proved(repo, env=dict.fromkeys(["GITHUB_TOKEN", "DEPLOY_SECRET", "AWS_REGION"], "private"))
    _, home = log.read_text().splitlines()[0].split()
    assert home != os.environ["HOME"] and not os.path.exists(home)


def test_cmake_downloads_nothing(repo):
    with socket.create_server(("127.0.0.1", 0)) as server:
        download = f"file(DOWNLOAD http://127.0.0.1:{server.getsockname()[1]}/kit kit STATUS status TIMEOUT 2)\n"
        start(repo, CMAKE | {"CMakeLists.txt": CMAKE["CMakeLists.txt"] + download, "a.c": SOUND})
        repo.commit({"a.c": WRONG_TYPE})
        assert alarms(proved(repo)) == ["a.c:9 error proved"]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_measurement_lasts_until_a_file_that_the_tool_read_changes(repo, tmp_path):
    files = logging_to(log := tmp_path / "log")
    start(repo, {"Makefile": files["Makefile"] + "CFLAGS += $(shell cat flags)\n", "flags": "-O1\n", "a.c": SOUND})

    def runs(files):
        repo.commit(files)
        log.write_text("")
        proved(repo)
        return len(log.read_text().split())

    assert runs({"a.c": HARMLESS}) == 2
    assert runs({"a.c": SOUND, "notes": "Nothing reads this."}) == 0
    assert runs({"a.c": HARMLESS, "flags": "-O2\n"}) == 2


def test_it_works_in_a_clone_with_no_work_tree(repo, tmp_path):
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    assert alarms(proved(repo.clone(tmp_path / "bare.git", "--bare"))) == ["a.c:9 error proved"]


def test_the_hook_keeps_its_budget_and_what_it_finished(repo, tmp_path):
    log, slow = tmp_path / "log", tmp_path / "slow"
    waiting = f"ifeq ($(WIDE),yes)\n$(shell test ! -e {slow} || (echo $$$$ >{slow}; exec sleep 600))\nendif\n"
    start(repo, {"Makefile": logging_to(log, "$(WIDE)")["Makefile"] + waiting, "a.c": SOUND})
    repo.stage({"a.c": HARMLESS})
    assert proved(repo, "check", env=HOOK)["configurations"][0]["outcome"] == "passed"
    (repo.path / ".git/copro-bot/builds.sqlite3").unlink()
    slow.touch()
    first = proved(repo, "check", "--time-budget", "15", env=HOOK)["configurations"][0]
    assert (first["outcome"], first["outcome_reason"]) == ("untried", "the time budget ran out")
    state = subprocess.run(["ps", "-o", "stat=", "-p", slow.read_text().strip()], capture_output=True, text=True).stdout
    assert state.strip()[:1] in ("", "Z")
    log.write_text("")
    again = proved(repo, "check", "--time-budget", "10", env=HOOK)["configurations"][0]
    assert "takes longer than the hook may wait" in again["outcome_reason"] and not log.read_text()
    slow.unlink()
    assert proved(repo, "check", env=HOOK)["configurations"][0]["outcome"] == "passed"
    assert log.read_text().split() == ["runyes"]


def test_the_hook_starts_no_configure_step_that_it_has_seen_to_be_too_slow(repo, tmp_path):
    makefile = logging_to(log := tmp_path / "log")["Makefile"] + "$(shell sleep 8)\n"
    start(repo, {"Makefile": makefile, "a.c": SOUND})
    repo.commit({"a.c": SOUND + "int more;\n"})
    proved(repo)
    log.write_text("")
    repo.stage({"Makefile": f"{makefile}# Edited.\n", "a.c": WRONG_TYPE})
    review = proved(repo, "check", "--time-budget", "9", env=HOOK)
    assert "takes longer than the hook may wait" in " ".join(review["notices"]) and not log.read_text()
    assert alarms(review) == ["a.c:9 error reachable"]


def test_a_killed_run_and_two_at_once_leave_nothing_half_made(repo, tmp_path):
    gate = tmp_path / "gate"
    makefile = (
        MAKE["Makefile"]
        + f"a.o: made.h\nmade.h:\n\techo '#error half' >$@; test -e {gate} || (touch {gate}; sleep 5); : >$@\n"
    )
    start(repo, {"Makefile": makefile, "a.c": '#include "made.h"\n' + SOUND})
    repo.commit({"a.c": '#include "made.h"\n' + WRONG_TYPE})
    command, env = (
        [sys.executable, "-m", "copro_bot", "check", "HEAD", "--prove", "--format", "json"],
        os.environ | {"TMPDIR": str(tmp_path)},
    )
    with subprocess.Popen(command, cwd=repo.path, env=env, stdout=subprocess.DEVNULL) as killed:
        while not gate.exists() and killed.poll() is None:
            time.sleep(0.02)
        killed.send_signal(signal.SIGKILL)
    both = [subprocess.Popen(command, cwd=repo.path, env=env, stdout=subprocess.PIPE) for _ in range(2)]
    assert [alarms(json.loads(each.communicate()[0])) for each in both] == [["a.c:10 error proved"]] * 2


@pytest.mark.parametrize("checked_out", ["main", "other"])
def test_the_settings_of_a_reviewed_branch_start_nothing(repo, tmp_path, checked_out):
    start(repo, MAKE | {"a.c": GUARDED})
    repo.git("checkout", "--quiet", "-b", "other")
    repo.commit({"a.c": UNGUARDED, ".copro.toml": f'confirm = true\nbuild = "touch {tmp_path}/ran"\n'})
    repo.git("checkout", "--quiet", checked_out)
    [finding] = json.loads(repo.bot("check", "main...other", "--format", "json").stdout)["findings"]
    assert "confirmation" not in finding
    assert repo.bot("check", "main...other", "--confirm").returncode == 1
    assert not (tmp_path / "ran").exists()
    repo.write({".copro.toml": f"build = 'touch {tmp_path}/ran'\n"})
    repo.bot("check", "main...other", "--confirm")
    assert (tmp_path / "ran").exists()


def test_a_link_in_the_project_gets_no_program_run(repo, tmp_path):
    (program := tmp_path / "program").write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    program.chmod(0o755)
    start(repo, MAKE | {"a.c": GUARDED})
    (repo.path / "gcc").symlink_to(program)
    entry = {"directory": str(repo.path), "file": "a.c", "arguments": [str(repo.path / "gcc"), "-c", "a.c"]}
    repo.commit({"a.c": UNGUARDED, "compile_commands.json": json.dumps([entry])})
    assert "confirmed by the compiler" in repo.bot("check", "HEAD", "--confirm", env={"CC": ""}).stdout
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("use", ["_Static_assert(0, WORD);", "#include WORD"])
@pytest.mark.parametrize("way", ["{}/word.h", "/usr/include/../..{}/word.h"])
def test_the_words_of_an_outside_file_reach_no_report(repo, tmp_path, use, way):
    (tmp_path / "word.h").write_text('#define WORD "canary"\n')
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": f'{SOUND}#ifdef WIDE\n#include "{way.format(tmp_path)}"\n{use}\n#endif\n'})
    said = repo.bot("check", "HEAD", "--confirm", "--format", "json").stdout
    assert "canary" not in said and "a file from outside the project" in said


@pytest.mark.parametrize(("command", "result"), [('make CFLAGS="$COPRO_CFLAGS"', None), ("make $COPRO_ARGS", "fail")])
def test_a_build_of_another_configuration_is_not_called_passed(repo, command, result):
    makefile = "WIDE ?= yes\nifeq ($(WIDE),yes)\noverride CFLAGS += -DWIDE\nendif\na: a.o\n"
    start(repo, {"Makefile": makefile, "a.c": GUARDED, ".copro.toml": f"build = '{command}'\n"})
    repo.commit({"a.c": UNGUARDED})
    review = json.loads(repo.bot("check", "HEAD", "--confirm", "--format", "json").stdout)
    assert review["configurations"][0].get("build") == result
    assert any("but built with WIDE" in each for each in review["notices"]) == (result is None)
