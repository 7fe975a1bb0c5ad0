"""The repository under review is the current folder, and none of its Python may run."""

import sys

from kit import files, function, under

SPAWNING = """
import sys
from copro_bot.analysis import pool, workers
from copro_bot.cli import main
pool.can_fork = workers.can_fork = lambda: False
workers._SECONDS_WORTH_A_POOL = -1
spawn = pool.Spawned
pool.Spawned = lambda serve: print("spawned", file=sys.stderr) or spawn(serve)
sys.path.append("")
sys.exit(main(["check", "HEAD", "--jobs=2"]))
"""
WATCHING = """
import os, sys
from copro_bot.cli import main
def leave(status):
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        print("no child is left", file=sys.stderr)
os._exit = leave
main()
"""


def test_neither_python_m_nor_a_spawned_worker_imports_the_repository(repo, tmp_path):
    trap = f"open({str(tmp_path / 'ran')!r}, 'a').write(__name__)"
    repo.commit()
    sources = {f"f{number}.c": f"int v{number};" for number in range(3)}
    traps = {f"{name}.py": trap for name in ("socket", "pickle", "signal", "argparse", "git", "tree_sitter")}
    repo.commit(sources | traps | files(a_c=under("A", "int x;") + function("x++;")))
    assert repo.bot("check", "HEAD").returncode == 1
    spawning = repo.run(sys.executable, "-P", "-c", SPAWNING)
    assert (spawning.returncode, spawning.stderr) == (1, "spawned\n" * 2)
    assert not (tmp_path / "ran").exists()


def test_the_command_ends_its_gits_before_it_exits(repo):
    repo.commit(files(a_c="int x;"))
    repo.commit(files(a_c="int y;"))
    assert repo.run(sys.executable, "-P", "-c", WATCHING, "check", "HEAD").stderr == "no child is left\n"
