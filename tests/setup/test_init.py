import json
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from pre_commit.clientlib import load_config
from proving import AUTOMAKE, CMAKE, MESON, SOUND, pasted
from real_builds import ENVIRONMENT
from samples import bad

from copro_bot.setup import first_files, origin
from copro_bot.setup.hook_command import LAUNCHER
from copro_bot.setup.hook_entry import CONFIG_FILE, ZIG, entry, with_hook
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.settings_file import load_settings

ROOT = Path(__file__).parents[2]
SOURCE = "https://github.com/example/copro-bot.git@v1.0"
ENTRY = entry(origin.parse_origin(SOURCE))
WORKFLOW = ".github/workflows/copro-bot.yml"


def files(repo):
    return {name: (repo.path / name).read_bytes() for name in repo.git("ls-files", "-co").splitlines()}


def test_says_what_it_found_writes_four_files_and_can_run_twice(repo, call):
    repo.commit({"a.c": bad(), "config.h.in": "#cmakedefine TLS\n#cmakedefine PROXY\n"})
    report = call("init", "--source", SOURCE).stdout
    for fact in ("header templates, with 2 options", "Options tested: 2", "(100%)", "Already there: 1 error"):
        assert fact in report
    written = files(repo)
    assert written.keys() == {
        "a.c",
        "config.h.in",
        ".copro.toml",
        CONFIG_FILE,
        WORKFLOW,
        WORKFLOW.replace(".yml", "-comment.yml"),
    }
    assert load_config(repo.path / CONFIG_FILE)["repos"][0]["rev"] == "v1.0"
    assert b"uses: example/copro-bot@v1.0\n" in written[WORKFLOW]
    assert call("init").stdout.endswith("Nothing was changed.\n")
    assert files(repo) == written


@pytest.mark.parametrize("flags", [(), ("--no-prove",), ("--cross",)])
def test_the_job_that_compiles_can_write_nothing(repo, flags):
    repo.commit({"a.c": SOUND, "Makefile": "a: a.o\n"})
    result = repo.bot("init", "--source", SOURCE, *flags)
    review, comment = (
        yaml.safe_load((repo.path / name).read_text()) for name in (WORKFLOW, WORKFLOW.replace(".yml", "-comment.yml"))
    )
    steps, is_proving = review["jobs"]["review"]["steps"], "--no-prove" not in flags
    assert review["permissions"] == {"contents": "read"} and steps[0]["with"]["persist-credentials"] is False
    assert "checkout" not in str(comment) and comment["jobs"]["comment"]["steps"][-1]["with"].keys() == {"from"}
    [hook] = load_config(repo.path / CONFIG_FILE)["repos"][0]["hooks"]
    proving = (hook.get("args") == ["--prove"], "prove" in steps[-2]["with"], "builds.sqlite3" in str(steps))
    said = ("build files" in result.stderr, "Measured: `make -B` compiles 1 file." in result.stdout)
    assert {*proving, *said} == {is_proving}
    assert ("cross" in steps[-2]["with"]) == ("additional_dependencies" in hook) == ("--cross" in flags)


@pytest.mark.parametrize(
    ("project", "command", "arguments"),
    [
        (CMAKE, "cmake -B out -DWIDE=ON -DCMAKE_INSTALL_PREFIX=/opt/a -DELSEWHERE=/home/a", ("-DWIDE=ON",)),
        (MESON, "meson setup out -Dwide=true --prefix=/opt/a", ("-Dwide=true",)),
        (
            AUTOMAKE,
            "autoreconf -i && ./configure --enable-wide --prefix=/opt/a CFLAGS='-O0 -g'",
            ("--enable-wide", "CFLAGS=-O0 -g"),
        ),
    ],
    ids=["cmake", "meson", "autoconf"],
)
def test_the_arguments_of_the_users_own_build_are_taken_over(repo, project, command, arguments):
    repo.commit(project | {"a.c": SOUND, ".gitignore": "out\n"})
    assert pasted(repo, command)[0] == 0
    assert arguments[0] in repo.bot("init", env={"PATH": ENVIRONMENT["PATH"]}).stdout
    assert (
        load_settings(MemoryTree({".copro.toml": (repo.path / ".copro.toml").read_text()})).build_arguments == arguments
    )


def test_replaces_nothing_and_writes_through_no_link(repo, call, tmp_path):
    repo.write({".copro.toml": "# Ours\n", CONFIG_FILE: "repos: [{repo: meta, hooks: [{id: identity}]}]\n"})
    before = files(repo)
    (tmp_path / "outside").mkdir()
    (repo.path / ".github").symlink_to(tmp_path / "outside")
    assert "- id: copro-bot" in call("init").stdout
    (repo.path / ".github").unlink()
    assert (files(repo), list((tmp_path / "outside").iterdir())) == (before, [])


@pytest.mark.parametrize("content", ["repos:\n\t- x\n", "- repo: old\n", "repos: 1\n", "repos: []".encode("utf-16")])
def test_broken_configuration_stops_it_before_any_write(repo, call, content):
    repo.write({CONFIG_FILE: content})
    result = call("init")
    assert (result.returncode, result.stderr.count("\n"), list(files(repo))) == (2, 1, [CONFIG_FILE])
    assert result.stderr.startswith(f"copro-bot: {CONFIG_FILE}")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        "# Only a comment",
        "fail_fast: true # Why\n",
        "repos: # None yet\nfail_fast: true\n",
        "repos: [] # None yet\n",
        "repos:\n- repo: meta # Why\n  hooks: [{id: identity}]",
        "\ufeff---\nrepos:\n    -   repo: meta\n        hooks:\n        -   id: identity\n\n# Für CI\nci: {}\n",
        "repos:\n  - repo: local\n    hooks:\n      - id: x\n        entry: |\n          run\n          # Text\n",
    ],
)
def test_hook_is_added_to_any_layout_with_its_comments(text, newline):
    result = with_hook(text.replace("\n", newline).encode(), ENTRY)
    before, after = yaml.safe_load(text) or {}, yaml.safe_load(result)
    assert after == before | {"repos": (before.get("repos") or []) + yaml.safe_load(ENTRY)}
    assert re.findall(r"#[^\r\n]*", result.decode()) == re.findall("#.*", text)
    assert b"\r" not in result or result.count(b"\r\n") == result.count(b"\n")
    assert with_hook(result, ENTRY) == result


def test_written_files_match_the_published_ones():
    [published] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    [local] = yaml.safe_load(entry(None))[0]["hooks"]
    del published["description"], published["minimum_pre_commit_version"]
    assert local == published | {"language": "system", "entry": f"{LAUNCHER} check"}
    assert all(
        each in (ROOT / "docs/pull-requests.md").read_text("utf-8") for each in first_files.workflows(None).values()
    )
    assert f'cross = ["{ZIG}"]' in (ROOT / "pyproject.toml").read_text("utf-8")
    examples = re.sub(r"(?m)^# (?=[\w-]+ = )", "", first_files.SETTINGS)
    assert load_settings(MemoryTree({".copro.toml": examples})).severities == {"unused": "error"}


def test_origin_is_shareable_and_holds_no_password(repo, tmp_path, monkeypatch):
    def installed(record):
        monkeypatch.setattr(origin, "distribution", lambda _: SimpleNamespace(read_text=lambda _: json.dumps(record)))
        return origin.installed_origin()

    published = repo.commit()
    clone = repo.clone(tmp_path / "clone")
    clone.commit(message="Not pushed")
    checkout = {"url": clone.path.as_uri(), "dir_info": {}}
    assert installed({}) is installed(checkout) is None
    clone.git("remote", "set-url", "origin", "https://name:secret@git.example.invalid/bot")
    assert installed(checkout) == ("https://git.example.invalid/bot", published)
    from_git = {"url": "ssh://git@github.com/example/bot.git", "vcs_info": {"commit_id": "abc"}}
    assert installed(from_git).action == "example/bot@abc"
