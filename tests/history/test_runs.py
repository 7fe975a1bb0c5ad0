"""The store, worker processes and a cluster."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import replace

import pytest
from samples import bad, good

from copro_bot.errors import UserError
from copro_bot.history import cluster
from copro_bot.history.commits import select
from copro_bot.history.local import Crew
from copro_bot.history.store import analysis_id
from copro_bot.history.worker import Job, Worker
from copro_bot.settings import Settings
from copro_bot.sources.git import Repository

STORE = ".git/copro-bot/history.sqlite3"


@pytest.fixture
def commits(repo):
    return [repo.commit({f"{step % 4}.c": (good if step % 3 else bad)(f"f{step % 4}")}) for step in range(16)]


def job_for(repo):
    span = select(Repository(repo.path), "HEAD", None)
    return Job(str(repo.path), span.tip, Settings(), analysis_id(Settings()), False), list(span.commits.values())


def query(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def test_only_new_commits_are_reviewed_and_other_settings_start_afresh(repo, report, reviewed):
    first, second = repo.commit({"a.c": bad()}), repo.commit({"b.c": good("b")})
    report(first)
    assert report().out == report().out
    assert reviewed == [first, second]
    repo.write({".copro.toml": 'exclude = ["a.c"]'})
    result = report()
    assert reviewed == [first, second] * 2
    assert "other settings" in result.err
    assert "Nothing is latent" in result.out


def test_damaged_row_is_worked_out_again(repo, report):
    repo.commit({"a.c": bad()})
    expected = report().out
    query(repo.path / STORE, """UPDATE results SET answer = '{"commit": 1, "findings": 2}'""")
    assert report().out == expected


def test_store_of_another_kind_is_refused_and_left_alone(repo, report, tmp_path):
    repo.commit({"a.c": good()})
    report()
    query(repo.path / STORE, "PRAGMA user_version = 99")
    query(tmp_path / "other.db", "CREATE TABLE accounts (name)")
    (tmp_path / "notes.txt").write_text("not a database\n" * 20)
    for path, message in ((STORE, "format 99"), ("../other.db", "other program"), ("../notes.txt", "not a database")):
        before = (repo.path / path).read_bytes()
        with pytest.raises(UserError, match=message):
            report("--store", path)
        assert (repo.path / path).read_bytes() == before


def wait_for_a_result(store, process):
    while process.poll() is None:
        with suppress(sqlite3.Error):
            if query(store, "SELECT 1 FROM results"):
                return
        time.sleep(0.005)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_stopped_run_resumes_to_the_same_result(repo, commits, mine, name, status):
    command = [sys.executable, "-m", "copro_bot", "history", "--jobs=2"]
    process = subprocess.Popen(command, cwd=repo.path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    wait_for_a_result(repo.path / STORE, process)
    process.send_signal(getattr(signal, name))
    _, said = process.communicate(timeout=60)  # Its workers share this pipe, so they have ended too.
    assert (process.returncode, said.count("\n")) == (status, 1)
    resumed = repo.bot("history", "--jobs=2", "--format=json")
    assert " 0 already done" not in resumed.stderr
    assert json.loads(resumed.stdout) == mine("--no-cache")


def test_worker_outlives_a_crash_and_renews_itself(repo):
    for text in (bad(), good(), bad()):
        repo.commit({"a.c": text, "pickle.py": "raise SystemExit('the repository was imported')"})
    job, commits = job_for(repo)
    with closing(Worker(job)) as worker, pytest.MonkeyPatch.context() as patch:
        patch.chdir(repo.path)
        assert worker.examine(commits[0]).new
        worker._process.kill()
        worker.job = replace(job, most_conditions=-1)
        assert worker.examine(commits[1]).fixed
        assert worker._process is None


def test_worker_of_another_version_is_refused(repo):
    repo.commit()
    job, commits = job_for(repo)
    with pytest.raises(UserError, match="another version"):
        Worker(replace(job, analysis="other")).examine(commits[0])


def test_cluster_that_loses_a_worker_gives_the_same_result(repo, commits, mine, tmp_path, monkeypatch):
    from distributed import LocalCluster

    expected = mine("--no-cache")
    clone = repo.clone(tmp_path / "clone.git", "--bare")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    options |= {"scheduler_kwargs": {"dashboard": False}, "env": {cluster.CLONE_VARIABLE: str(clone.path)}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        command = [
            sys.executable,
            "-m",
            "copro_bot",
            "history",
            "--format=json",
            "--scheduler",
            local.scheduler_address,
        ]
        process = subprocess.Popen(command, cwd=repo.path, stdout=subprocess.PIPE, text=True)
        while not (busy := [state.name for state in list(local.scheduler.workers.values()) if state.processing]):
            assert process.poll() is None
            time.sleep(0.005)
        os.kill(local.workers[busy[0]].pid, signal.SIGTERM)
        output, _ = process.communicate(timeout=120)
    assert json.loads(output) == expected
    assert (clone.path / "copro-bot/cache.sqlite3").exists()


def test_scheduler_that_does_not_answer(repo, report, monkeypatch):
    repo.commit()
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(UserError, match="cannot reach a scheduler"):
            report("--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_workers_trace_findings_to_the_same_commits(repo, mine, monkeypatch):
    """A review says nothing of a function that is renamed, so only scans can tell where its finding came from."""
    repo.commit({"a.c": bad("a"), "b.c": bad("b")})
    for step in range(6):
        repo.commit({"notes": str(step)} | {1: {"a.c": bad("first")}, 4: {"b.c": bad("second")}}.get(step, {}))
    rounds, scan = [], Crew.scan
    monkeypatch.setattr(Crew, "scan", lambda *args: rounds.append(scan(*args)) or rounds[-1])
    assert mine("--no-cache", "--jobs=2") == mine("--no-cache")
    assert rounds and all(all(reviews) for reviews in rounds)
