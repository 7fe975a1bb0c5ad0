"""Each piece of work here would never end, so a test that ends has shown that it was stopped."""

import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest

from copro_bot.model.knowledge import Knowledge
from copro_bot.model.solver import Solver
from copro_bot.runtime import deadline
from copro_bot.runtime.deadline import within
from copro_bot.sources.git_command import Git


def soon():
    return time.time() + 0.05


def spin():
    while True:
        pass


@pytest.fixture(params=["signal", "thread"])
def alarm(request, monkeypatch):
    if request.param == "thread":
        monkeypatch.delattr(signal, "setitimer", raising=False)  # As on Windows.


def test_work_that_ends_in_time_gives_its_result_and_the_alarm_never_rings(alarm):
    before = deadline.interruptions()
    assert within(time.time() + 60, lambda: 7) == 7
    assert (deadline.interruptions(), deadline.seconds_left()) == (before, float("inf"))


def test_a_loop_is_stopped_even_if_it_catches_failures(alarm):
    def stubborn():
        while True:
            try:
                spin()
            except Exception:
                continue

    assert within(soon(), stubborn) is None


def test_an_inner_deadline_leaves_the_outer_one_standing(alarm):
    def work():
        while True:
            inner.append(within(time.time() + 0.02, spin))

    inner = []
    assert within(time.time() + 1, work) is None
    assert inner and not any(inner)


def test_the_solver_is_stopped_and_then_counts_as_worn(alarm):
    solver, holes = Solver(Knowledge()), range(16)
    pigeons = [[f"P{pigeon}_{hole}" for hole in holes] for pigeon in range(len(holes) + 1)]
    rules = [("|", *places) for places in pigeons]
    rules += [("!", ("&", one[hole], other[hole])) for one, other in combinations(pigeons, 2) for hole in holes]
    assumed = list(map(solver.formula, rules))
    assert not solver.is_worn
    assert within(soon(), lambda: [solver.solve(assumed)]) is None
    assert solver.is_worn


def test_git_is_killed_while_it_is_waited_for(alarm, repo, monkeypatch):
    git, started = Git(str(repo.path)), []
    git.run("version")
    start = git.start
    monkeypatch.setattr(git, "start", lambda *args, **named: started.append(start(*args, **named)) or started[-1])
    endless = ("rev-list", "--stdin")
    monkeypatch.setattr("subprocess.Popen.communicate", lambda process, _: process.stdout.read())  # Input stays open.
    assert within(time.time() + 0.5, lambda: git.run(*endless)) is None
    assert started[0].wait() != 0


def test_work_in_another_thread_is_stopped():
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(within, soon(), spin).result() is None


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_regular_expression_is_stopped_and_the_handler_is_put_back():
    before = signal.getsignal(signal.SIGALRM)
    assert within(soon(), lambda: [re.match(r"(a+)+b", "a" * 99)]) is None
    assert (signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)[0]) == (before, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_the_callers_own_timer_is_left_alone():
    signal.setitimer(signal.ITIMER_REAL, 600)
    try:
        assert within(soon(), spin) is None
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 500
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
