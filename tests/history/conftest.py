import json

import pytest

from copro_bot.cli import main
from copro_bot.commands import history as command
from copro_bot.history import outcome
from copro_bot.run import Run
from copro_bot.sources.git import Repository


@pytest.fixture
def reviewed(monkeypatch):
    """Has commits reviewed in this process, which saves starting workers, and lists them."""
    commits = []

    def examine_here(crew, missing):
        job = crew._workers[0].job
        repository = Repository(job.folder)
        for commit in missing:
            commits.append(commit.id)
            yield outcome.examine(repository, commit, job.settings, Run())

    monkeypatch.setattr(command.Crew, "examine", examine_here)
    return commits


@pytest.fixture
def report(repo, reviewed, monkeypatch, capsys):
    """report(*args) gives what `copro-bot history ARGS` prints."""
    monkeypatch.chdir(repo.path)  # Which also undoes any -C afterwards.
    monkeypatch.setenv("COPRO_BOT_DEBUG", "1")

    def run(*args, folder=repo.path):
        assert main(["-C", str(folder), "history", "--jobs=1", *map(str, args)]) == 0
        return capsys.readouterr()

    return run


@pytest.fixture
def mine(report):
    return lambda *args, **where: json.loads(report("--format=json", *args, **where).out)
