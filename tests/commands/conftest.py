import json

import pytest


@pytest.fixture
def places(call):
    """places(*args) gives where the command's findings are."""

    def run(*args):
        result = call(*args, "--format=json")
        assert result.returncode in (0, 1), result.stderr
        return sorted(f"{item['path']}:{item['line']}" for item in json.loads(result.stdout)["findings"])

    return run
