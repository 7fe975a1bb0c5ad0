import re
from pathlib import Path

import pytest
from samples import bad, good

from copro_bot.cli import COMMANDS, main

MANUAL = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[2] / "docs").glob("*.md"))


def assert_refused(result, message):
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1), result
    assert message in result.stderr
    assert "internal error" not in result.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_the_manual_has_every_flag(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert f"example:\n  copro-bot {command}" in text
    assert [flag for flag in re.findall(r"^  (--[\w-]+)", text, re.MULTILINE) if flag not in MANUAL] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "name a command"),
        ("chekc", "did you mean `check`?"),
        ("--format json check", "the command comes first"),
        ("check --top 0", "not a whole number above 0"),
        ("check --format xml", "invalid choice"),
        ("check nowhere", "unknown revision 'nowhere'"),
        ("check HEAD..\x1b[2J", r"unknown revision '\x1b[2J'"),
        ("check HEAD:a.c", "unknown revision"),
        ("check HEAD --output no/folder.txt", "a folder that exists"),
        ("-C nowhere check", "cannot change to nowhere"),
        ("-C .. check", "not in a git repository"),
        ("-C .. init", "not in a git repository"),
        ("scan nowhere", "does not exist"),
        ("scan notes.txt", "not named as a C or C++ file"),
        ("scan --baseline notes.txt", "notes.txt:1: not valid JSON"),
        ("scan --baseline nowhere.json", "--write-baseline nowhere.json"),
        ("init --source nowhere", "must end in a tag or commit"),
        ("history nowhere..", "unknown revision 'nowhere'"),
        ("history HEAD..", "there are no commits"),
        ("history --since nonsense", "not a date"),
        ("history --path nowhere", "no commit has nowhere"),
        ("history --path ..", "outside the repository"),
        ("history --store no/folder.db", "cannot keep the results"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(repo, call, arguments, message):
    repo.commit({"a.c": good(), "notes.txt": "Notes\n"})
    assert_refused(call(*arguments.split()), message)


def test_repository_that_lacks_what_is_needed(repo, call, tmp_path):
    assert_refused(call("check"), "nothing is staged or committed")
    repo.commit({"a.c": good()})
    repo.commit({"a.c": bad()})
    shallow = repo.clone(tmp_path / "shallow", "--depth=1", "--bare").path
    assert_refused(call("-C", shallow, "check", "HEAD"), "git fetch --deepen=1")
    assert_refused(call("-C", shallow, "check", "HEAD~..HEAD"), "git fetch --unshallow")
    assert_refused(call("-C", shallow, "history"), "git fetch --unshallow")
    assert_refused(call("-C", shallow, "check"), "no work tree")
    assert_refused(call("-C", shallow, "init"), "no work tree")
    assert_refused(repo.bot("check", env={"PATH": str(tmp_path)}), "cannot run git")
    repo.stage({"a.c": good(), ".copro.toml": "exlude = []"})
    assert_refused(call("check"), "did you mean `exclude`?")


def test_forms_of_check_and_its_exit_status(repo, call, places):
    repo.commit({"a.c": bad("a")})
    repo.git("switch", "--create", "topic")
    repo.commit({"b.c": bad("b")})
    repo.commit({"c.c": bad("c")})
    repo.git("switch", "main")
    repo.commit({"a.c": good("a")})
    assert places("check", "topic") == ["c.c:8"]
    assert places("check", "main...topic") == ["b.c:8", "c.c:8"]
    assert places("check", "..topic") == ["a.c:8", "b.c:8", "c.c:8"]
    assert places("scan", "--rev=topic", "b.c") == ["b.c:8"]
    statuses = [call("check", *rest).returncode for rest in (["main"], ["topic"], ["topic", "--fail-on=never"])]
    assert statuses == [0, 1, 0]


def test_baseline_accepts_today_and_fails_later(repo, call, places):
    repo.commit({"src/a.c": bad("a")})
    assert call("scan", "--write-baseline", "baseline.json").returncode == 0
    repo.write({"src/a.c": "\n\n" + bad("a")})
    result = call("scan", "src", "--baseline", "baseline.json")
    assert result.returncode == 0
    assert "1 finding listed in baseline.json" in result.stdout
    repo.write({"src/b.c": bad("b")})
    assert places("scan", "--baseline", "baseline.json") == ["src/b.c:8"]
