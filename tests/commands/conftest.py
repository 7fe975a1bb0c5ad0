import json
from subprocess import CompletedProcess

import pytest

from copro_bot.cli import main


@pytest.fixture
def call(repo, monkeypatch, capsys):
    """call(*args) runs the command in this process, and in `repo`."""

    def run(*args):
        monkeypatch.chdir(repo.path)
        status = main(list(map(str, args)))
        return CompletedProcess(args, status, *capsys.readouterr())

    return run


@pytest.fixture
def places(call):
    """places(*args) gives where the command's findings are."""

    def run(*args):
        result = call(*args, "--format=json")
        assert result.returncode in (0, 1), result.stderr
        return sorted(f"{item['path']}:{item['line']}" for item in json.loads(result.stdout)["findings"])

    return run
