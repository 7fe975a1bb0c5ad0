"""One stage at a time is made to hang. The clock is then put forward, so the machine's speed does not matter."""

import json
import os
import signal
import time
from pkgutil import resolve_name

import pytest
from kit import brief, checked, files, function, scanned, under

from copro_bot.analysis import pool, workers
from copro_bot.errors import UserError
from copro_bot.report import wording
from copro_bot.run import Run
from copro_bot.runtime import deadline
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

BUDGET = 1000
BUG = under("A", "int x;") + function("x++;")
FOUND = [("undeclared", "x", "!defined(A)")]
BEFORE = files(a_c="", b_c='#include "h.h"' + function("y++;"), h_h="extern int y;\n")
AFTER = BEFORE | files(a_c=BUG, h_h=under("B", "extern int y;"))
needs_signals = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs signals")


@pytest.fixture
def hang(monkeypatch):
    """hang(name, when) makes that function spin, with the clock at the deadline that is in force."""
    clock, ahead = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: clock() + ahead[0])

    def patch(name, when=lambda *_: True):
        real = resolve_name(name)

        def stuck(*args, **named):
            if not when(*args):
                return real(*args, **named)
            assert deadline.seconds_left() < 2 * BUDGET, "no deadline is in force"
            ahead[0] += deadline.seconds_left()
            while True:
                signal.raise_signal(signal.SIGALRM)

        monkeypatch.setattr(name, stuck)

    return patch


def unfinished(review):
    return [each.path for each in review.skipped if "time budget" in each.reason]


@needs_signals
def test_changed_files_are_read_before_the_search_for_what_they_reach(hang):
    assert len(checked(BEFORE, AFTER).findings) == 2
    hang("copro_bot.change.reach.widened")
    review = checked(BEFORE, AFTER, Run(time_budget=BUDGET))
    assert (brief(review.findings), review.partial, review.stats.lines_skipped) == (FOUND, True, 0)
    assert "h.h" in unfinished(review)
    assert review.configurations


@needs_signals
@pytest.mark.parametrize(
    "stage", ["copro_bot.builds.feature_model.FeatureModel.of", "copro_bot.preprocessor.walk.Reader.walk"]
)
def test_a_review_that_read_nothing_says_so_and_the_next_is_whole(hang, monkeypatch, stage):
    hang(stage)
    review = checked(files(a_c=""), files(a_c=BUG), Run(time_budget=BUDGET))
    assert (review.partial, unfinished(review), review.stats.lines_skipped) == (True, ["a.c"], review.stats.lines)
    assert wording.verdict(review, "check").startswith("Incomplete")
    monkeypatch.undo()
    assert brief(checked(files(a_c=""), files(a_c=BUG)).findings) == FOUND


@needs_signals
def test_a_condition_that_takes_too_long_to_print_costs_only_its_own_finding(hang):
    hang("copro_bot.severity.conditions.to_text", lambda cond: "SLOW" in cond.names)
    after = files(a_c=BUG.replace("A", "SLOW"), b_c=BUG.replace("int f", "int g").replace("int x", "static int x"))
    for review in (checked({}, after, Run(time_budget=BUDGET)), scanned(after, Run(time_budget=BUDGET))):
        assert (brief(review.findings), review.partial, unfinished(review)) == (FOUND, True, ["a.c"])


@needs_signals
def test_a_slow_ranking_leaves_the_findings(hang):
    hang("copro_bot.analysis.summary.plan")
    for review in (checked({}, files(a_c=BUG), Run(time_budget=BUDGET)), scanned(BUG, Run(time_budget=BUDGET))):
        assert (brief(review.findings), review.partial) == (FOUND, True)
        assert [each.options for each in review.configurations] == [review.findings[0].witness]


def test_a_changed_line_that_cannot_be_read_makes_the_review_partial():
    nonsense = "int g(void)\n{\n  @ what is this @;\n}\n"
    review = checked(files(a_c=""), files(a_c=nonsense))
    assert review.partial
    assert "No new findings" not in wording.verdict(review, "check")
    assert not checked(files(a_c=nonsense), files(a_c=nonsense + "int y;\n")).partial


def _stuck(states, task):
    """No alarm can stop this."""
    if task == "hang":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        time.sleep(600)
    if task == "die":
        os._exit(9)
    return os.getpid()


@needs_signals
@pytest.mark.parametrize("forks", [True, False])
def test_workers_are_gone_at_the_deadline_and_what_they_finished_is_kept(monkeypatch, forks):
    clock, ahead = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: clock() + ahead[0])
    monkeypatch.setattr(workers, "_SECONDS_WORTH_A_POOL", -1)
    monkeypatch.setattr(workers, "_SECONDS_WORTH_A_FORK", -1)
    if not forks:
        monkeypatch.setattr(pool, "can_fork", lambda: False)

    def progress(done, _):
        ahead[0] += 2 * BUDGET * (done == 2)

    team = workers.Workers([MemoryTree({})], Settings(), Run(jobs=2, time_budget=BUDGET, progress=progress))
    *done, first, second = team.map(_stuck, ["work", "work", "hang", "hang"])
    assert (first, second) == (None, None)
    for process in done:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)
    with pytest.raises(UserError, match="--jobs 1"):
        workers.Workers([MemoryTree({})], Settings(), Run(jobs=2)).map(_stuck, ["die"] * 3)


def test_history_reports_at_its_deadline_and_goes_on_later(repo):
    repo.commit(files(a_c=BUG))
    late = json.loads(repo.bot("history", "--format=json", "--time-budget=1e-6").stdout)
    assert any("time budget" in notice for notice in late["notices"])
    assert "1 latent error" in repo.bot("history").stdout


@needs_signals
def test_small_edits_and_examples_are_the_last_to_be_read(hang):
    after = {"a.c": "int slow;\n", "examples/b.c": "int slow;\n" * 20, "z.c": BUG}
    hang("copro_bot.analysis.changed.compare", lambda base, head, task: task.file.new != "z.c")
    review = checked({}, after, Run(time_budget=BUDGET))
    assert brief(review.findings) == FOUND
    assert [each.path for each in review.skipped if each.lines] == ["a.c", "examples/b.c"]
