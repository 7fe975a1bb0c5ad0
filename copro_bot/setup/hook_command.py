"""How a hook that pre-commit does not install finds the bot, whose virtual environment is seldom on PATH at a commit.

The path differs from one machine to the next, so it goes in the clone's own git settings and is never committed.
"""

from __future__ import annotations

import shutil
import sys
import sysconfig
from pathlib import Path

from copro_bot.sources.git import Repository

SETTING = "copro-bot.command"
# An alias is run by git's own shell, which is there on Windows too.
LAUNCHER = f"""git -c 'alias.launch=!"$(command -v copro-bot || git config --default copro-bot {SETTING})"' launch"""


def record_command(repository: Repository) -> str | None:
    """Notes where the running command is, and gives its path. None if it was not installed as a command."""
    started_as = sys.argv[0] if Path(sys.argv[0]).stem == "copro-bot" else None
    found = shutil.which("copro-bot", path=sysconfig.get_path("scripts")) or started_as
    if found is None:
        return None
    command = Path(found).absolute().as_posix()
    repository.run("config", "--local", "--replace-all", SETTING, command)
    return command
