"""The hook, run by git through the real pre-commit."""

import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from samples import bad, good

from copro_bot.cli import main

[HOOK] = yaml.safe_load((Path(__file__).parents[2] / ".pre-commit-hooks.yaml").read_text())
# As published, but for the command that is already installed. `test_install.py` has pre-commit install it.
CONFIG = yaml.safe_dump({"repos": [{"repo": "local", "hooks": [HOOK | {"language": "system"}]}]})


@pytest.fixture
def hooked(repo, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path_factory.getbasetemp() / "pre-commit"))
    repo.stage({".pre-commit-config.yaml": CONFIG})
    stages = ("pre-commit", "pre-merge-commit", "pre-push")
    assert repo.run("pre-commit", "install", *(f"--hook-type={stage}" for stage in stages)).returncode == 0
    return repo


def passes(repo, command):
    result = repo.run(*command.split())
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Passed" in result.stdout + result.stderr
    return result.stdout + result.stderr


def refused(repo, command, path="a.c"):
    result = repo.run(*command.split())
    output = result.stdout + result.stderr
    assert result.returncode == 1 and output.count("[undeclared]") == 1 and f"{path}:8:" in output, output
    return output


def test_first_commit_is_refused_until_it_is_mended(hooked):
    hooked.stage({"a.c": bad()})
    assert "-DPROXY -UTLS" in refused(hooked, "git commit -m First")
    hooked.stage({"a.c": good()})
    report = passes(hooked, "git commit --quiet -m First").partition("- duration:")[2].strip().splitlines()[2:]
    assert 1 <= len(report) <= 5
    assert "-DTLS" in report[1]


def test_what_is_committed_counts_and_not_what_is_on_disk(hooked):
    hooked.commit({"a.c": good("a"), "b.c": good("b")})
    hooked.write({"a.c": bad("a")})
    refused(hooked, "git commit -a -m All")
    refused(hooked, "git commit -m Path a.c")
    hooked.stage({})
    hooked.write({"a.c": good("a"), "b.c": good("b") + "int more;\n"})
    refused(hooked, "git commit -m Partly")
    passes(hooked, "git commit -m Other b.c")
    hooked.stage({"a.c": good("a") + "int most;\n"})
    hooked.write({"a.c": bad("a")})
    passes(hooked, "git commit -m Partly")
    assert (hooked.path / "a.c").read_text() == bad("a")


def test_warnings_are_shown_and_do_not_refuse(hooked):
    hooked.stage({"a.c": bad(), ".copro.toml": 'severities.undeclared = "warning"'})
    assert "a.c:8:12: warning:" in passes(hooked, "git commit -m Warned")


def test_merge_answers_only_for_what_neither_side_had(hooked):
    hooked.commit({"a.c": good("a")})
    hooked.git("switch", "--create", "topic")
    hooked.commit({"theirs.c": bad("theirs")})
    hooked.git("switch", "main")
    hooked.commit({"ours.c": bad("ours")})
    passes(hooked, "git merge --no-edit topic")
    hooked.git("reset", "--hard", "HEAD~")
    hooked.git("merge", "--no-commit", "topic")
    hooked.stage({"a.c": bad("a")})
    refused(hooked, "git commit --no-edit")


def test_linked_work_tree(hooked, tmp_path):
    hooked.commit({"a.c": good()})
    hooked.git("worktree", "add", tmp_path / "linked")
    linked = type(hooked)(tmp_path / "linked")
    linked.write({"a.c": bad()})
    refused(linked, "git commit -a -m Linked")


def test_ranges_pushes_and_all_files(hooked, make_repo):
    hooked.git("remote", "add", "origin", make_repo("origin.git", "--bare").path)
    hooked.commit({"old.c": bad("old")})
    hooked.commit({"a.c": good()})
    assert "only its last commit" in passes(hooked, "git push origin main")
    hooked.commit({"a.c": bad()})
    assert "reviews the last commit" in refused(hooked, "pre-commit run --all-files")
    hooked.commit({"notes.txt": "later\n"})
    refused(hooked, "pre-commit run --from-ref HEAD~2 --to-ref HEAD")
    refused(hooked, "git push origin main")


def test_all_files_in_a_checkout_of_depth_1_says_what_it_lacks(hooked, tmp_path):
    hooked.commit({"a.c": bad()})
    hooked.commit({"b.c": good("b")})
    clone = hooked.clone(tmp_path / "ci", "--depth=1")
    said = passes(clone, "pre-commit run --all-files")
    assert "Nothing was compared" in said and "fetch-depth: 2" in said
    assert clone.bot("check").returncode == 2


@pytest.mark.parametrize("catch_up", ["rebase", "merge"])
def test_push_does_not_answer_for_what_main_already_has(hooked, make_repo, catch_up):
    hooked.git("remote", "add", "origin", make_repo("origin.git", "--bare").path)
    hooked.commit({"a.c": good()})
    hooked.git("switch", "--create", "topic")
    hooked.commit({"notes.txt": "one\n", "b.c": good("b")})
    hooked.git("switch", "main")
    hooked.commit({"theirs.c": bad("theirs")})
    hooked.git("push", "--no-verify", "origin", "main", "topic")
    hooked.git("switch", "topic")
    hooked.git(catch_up, "--no-verify", "main")
    passes(hooked, "git push --force --dry-run origin topic")
    hooked.commit({"a.c": bad()})
    refused(hooked, "git push --force origin topic")


def test_hook_of_init_needs_no_virtual_environment_on_path(repo, tmp_path, monkeypatch):
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("copro_bot.commands.init.installed_origin", lambda: None)
    folders = [folder for folder in os.get_exec_path() if not shutil.which("copro-bot", path=folder)]
    monkeypatch.setenv("PATH", os.pathsep.join(folders))
    monkeypatch.chdir(repo.path)
    assert main(["init"]) == 0
    assert repo.run(sys.executable, "-m", "pre_commit", "install").returncode == 0
    repo.commit({"a.c": good()})
    assert Path(sys.prefix).as_posix() not in (repo.path / ".pre-commit-config.yaml").read_text()
    repo.write({"a.c": bad()})
    refused(repo, "git commit -a -m Break")


@pytest.mark.parametrize("variables", [{"GIT_INDEX_FILE": ".git/index"}, {"PRE_COMMIT_FROM_REF": "HEAD~"}])
def test_commit_without_code_loads_next_to_nothing_and_says_nothing(repo, variables):
    repo.commit({"a.c": bad()})
    repo.commit({"notes.txt": "one\n"})
    repo.stage({"notes.txt": "two\n"})
    program = "from sys import modules; old = {*modules}; from copro_bot.cli import main\n"
    program += "print(main(['check']), *{*modules} - old)"
    result = repo.run(sys.executable, "-c", program, env=variables | {"PRE_COMMIT_TO_REF": "HEAD"})
    status, *loaded = result.stdout.split()
    assert (status, result.stderr) == ("0", "")
    ours = {"copro_bot", "cli", "errors", "runtime", "runtime.executables", "hook", "languages"}
    assert {name.removeprefix("copro_bot.") for name in loaded} == ours
