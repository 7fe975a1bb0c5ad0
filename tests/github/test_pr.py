"""`pr` as a workflow runs it, in a depth-1 checkout of GitHub's test merge, and the action's own steps."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from reviews import BROKEN, ERROR, everything
from stand_in import NAME, NUMBER, TOKEN, Fault, serving

from copro_bot.github import runner
from copro_bot.report.render import render

ROOT = Path(__file__).parents[2]
BEFORE = {path.name: path.read_text() for path in (ROOT / "examples/proxy/before").iterdir()}
AFTER = {"net.c": (ROOT / "examples/proxy/after/net.c").read_text()}
ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
WORKFLOWS = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/pull-requests.md").read_text(), re.DOTALL)


class Job:
    def __init__(self, github, make_repo, folder):
        self.github, self.folder = github, folder
        self.origin, self.clone = make_repo("origin"), make_repo("clone")
        self.env = {
            "GITHUB_ACTIONS": "true",
            "GITHUB_REPOSITORY": NAME,
            "GITHUB_API_URL": github.url,
            "GITHUB_SERVER_URL": "https://git.example",
            "GITHUB_TOKEN": TOKEN,
            **{f"GITHUB_{name}": str(folder / name) for name in ("EVENT_PATH", "STEP_SUMMARY", "OUTPUT")},
        }

    def open_pull(self, change=AFTER, meanwhile=None):
        origin, github = self.origin, self.github
        origin.commit(BEFORE)
        origin.git("switch", "--quiet", "--create", "topic")
        github.head = origin.commit(change)
        origin.git("switch", "--quiet", "main")
        github.base = origin.commit(meanwhile or {"NEWS": "Main moves on.\n"})
        origin.git("merge", "--quiet", "--no-edit", "topic")
        self.env["GITHUB_SHA"] = merge = origin.git("rev-parse", "HEAD")
        self.clone.git("remote", "add", "origin", origin.path.as_uri())
        self.clone.git("fetch", "--quiet", "--depth=1", "origin", merge)
        self.clone.git("checkout", "--quiet", "--detach", merge)
        self.event("pull_request", {"number": NUMBER, "pull_request": github.pull()})

    def event(self, name, payload):
        self.env["GITHUB_EVENT_NAME"] = name
        (self.folder / "EVENT_PATH").write_text(json.dumps(payload))

    def finished_run(self, repository="fork/net"):
        run = {"head_sha": self.github.head, "head_branch": "topic", "head_repository": {"full_name": repository}}
        self.event("workflow_run", {"workflow_run": run})

    def pr(self, *args):
        result = self.clone.bot("pr", *args, env=self.env)
        assert TOKEN not in result.stdout + result.stderr
        return result

    def relay(self, text):
        (self.folder / "review.json").write_text(text)
        return self.pr("--from", self.folder / "review.json")

    @property
    def summary(self):
        return (self.folder / "STEP_SUMMARY").read_text("utf-8")

    @property
    def outputs(self):
        return dict(line.split("=", 1) for line in (self.folder / "OUTPUT").read_text().splitlines())


@pytest.fixture
def job(make_repo, tmp_path):
    with serving() as github:
        yield Job(github, make_repo, tmp_path)


def test_a_broken_pull_request_gets_a_comment_a_summary_annotations_and_a_matrix(job):
    job.open_pull()
    result = job.pr()
    assert result.returncode == 1, result.stderr
    (comment,) = job.github.bodies
    for line in (11, 7):
        assert f"(https://git.example/{NAME}/blob/{job.github.head}/net.c#L{line})" in comment
    assert comment.endswith(job.summary)
    assert "\n::error file=net.c,line=11," in result.stdout
    jobs = json.loads(job.outputs["matrix"])["include"]
    assert "-DUSE_PROXY" in jobs[0]["cflags"]
    assert job.outputs["count"] == str(len(jobs))


def test_sarif_has_the_lines_of_the_test_merge_and_annotations_those_of_the_head(job):
    job.open_pull(meanwhile={"net.c": None, "link.c": "/* One */\n/* Two */\n" + BEFORE["net.c"]})
    result = job.pr("--format=sarif", "--output", job.folder / "out.sarif")
    [alert] = json.loads((job.folder / "out.sarif").read_text())["runs"][0]["results"]
    places = [each["physicalLocation"] for each in (*alert["locations"], *alert["relatedLocations"])]
    for place in places:
        lines = (job.clone.path / place["artifactLocation"]["uri"]).read_text().split("\n")
        assert "timeout" in lines[place["region"]["startLine"] - 1]
    assert len(places) > 1 and "::error file=net.c,line=11," in result.stdout


def test_container_job_reads_the_workspace_of_another_user_and_nothing_beyond(job):
    job.open_pull()
    job.env |= {"GIT_TEST_ASSUME_DIFFERENT_OWNER": "1", "GITHUB_WORKSPACE": str(job.clone.path)}
    # That variable is git's own way to test ownership. It would reach the remote too, which is ours.
    job.clone.git("config", "remote.origin.uploadpack", "GIT_TEST_ASSUME_DIFFERENT_OWNER=0 git-upload-pack")
    assert "::error file=net.c,line=11," in job.pr("--dry-run").stdout
    for refused in (
        job.origin.bot("check", "HEAD", env=job.env),
        job.clone.bot("check", "HEAD", env={"GIT_TEST_ASSUME_DIFFERENT_OWNER": "1"}),
    ):
        assert refused.returncode == 2 and "safe.directory" in refused.stderr


def test_a_plain_pull_request_gets_only_a_summary(job):
    job.open_pull({"README": "Words.\n"})
    assert job.pr().returncode == 0
    assert job.github.writes == []
    assert "No new findings" in job.summary
    assert job.outputs["count"] == "0"


def test_a_read_only_token_falls_back_and_json_stays_json(job):
    job.open_pull()
    job.github.read_only = True
    result = job.pr("--fail-on", "never", "--format", "json")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["findings"][0]["rule"] == "undeclared"
    assert "1 new error" in job.summary
    assert "::error file=net.c" in result.stderr
    assert "::notice title=copro-bot::No comment" in result.stderr


def test_the_summary_outlives_a_failure_to_post(job):
    job.open_pull()
    job.github.faults = [Fault("POST", 429, "Slow down.", {"Retry-After": 900})]
    result = job.pr()
    assert result.returncode == 2
    assert "429" in result.stderr
    assert "1 new error" in job.summary


@pytest.mark.parametrize(("side", "status"), [("pull request", 1), ("base", 0)])
def test_settings_come_from_the_base(job, side, status):
    silence = {".copro.toml": '[severities]\nundeclared = "off"\n'}
    job.open_pull(*((AFTER, silence) if side == "base" else (AFTER | silence,)))
    assert job.pr("--dry-run").returncode == status


def test_a_dry_run_from_a_terminal_prints_the_comment(job):
    job.open_pull()
    job.env = {"GITHUB_API_URL": job.github.url, "GITHUB_TOKEN": TOKEN}
    where = "--repo", NAME, "--number", NUMBER
    printed = job.pr(*where, "--dry-run").stdout
    assert job.github.writes == []
    job.pr(*where)
    assert job.github.bodies == [printed]


@pytest.mark.parametrize("name", ["push", "merge_group"])
def test_events_with_no_pull_request_are_reviewed_without_the_api(job, name):
    job.open_pull()
    base, head = job.github.base, job.env["GITHUB_SHA"]
    job.event(name, {"before": base, "after": head} if name == "push" else {name: {"base_sha": base, "head_sha": head}})
    assert job.pr().returncode == 1
    assert "1 new error" in job.summary
    assert job.github.requests == []


def test_confirm_quotes_the_compiler_but_not_beside_secrets(job):
    job.open_pull()
    job.pr("--confirm")
    assert "Confirmed by the compiler" in job.github.bodies[0]
    job.env["GITHUB_EVENT_NAME"] = "pull_request_target"
    assert "run it on pull_request" in job.pr("--confirm").stderr


def test_the_two_step_form(job):
    job.open_pull()
    saved = job.folder / "saved.json"
    assert job.pr("--dry-run", "--format", "json", "--output", saved).returncode == 1
    assert job.github.requests == []
    job.finished_run()
    assert job.relay(saved.read_text()).returncode == 0
    assert job.github.bodies[0].endswith(job.summary)


def test_a_relayed_fix_links_to_the_merge_base_and_sets_no_output(job):
    job.finished_run()
    assert job.relay(render(everything(), "json", command="check")).returncode == 0
    assert f"/blob/{job.github.merge_base}/src/net.h" in job.github.bodies[0]
    assert not (job.folder / "OUTPUT").exists()


@pytest.mark.parametrize("difference", ["head", "head_repository"])
def test_a_review_is_relayed_only_to_the_commit_that_the_run_saw(job, difference):
    job.finished_run()
    setattr(job.github, difference, "d" * 40)
    assert "no open pull request" in job.relay(render(BROKEN, "json", command="check")).stderr
    assert job.github.writes == []


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [("{", "", "not JSON"), ("88", '"88"', "findings[0].line"), ("src/", "../../", "out of the repository")],
)
def test_a_saved_review_is_validated(job, old, new, complaint):
    job.finished_run()
    result = job.relay(render(BROKEN, "json", command="check").replace(old, new))
    assert result.returncode == 2
    assert complaint in result.stderr
    assert job.github.requests == []


def test_text_from_a_repository_is_no_workflow_command():
    text = "a,b:c%0A\n::error::x ##[error]x"
    review = everything(text)
    first, *middle, last = runner.inert(render(review, "text", command="check"), is_json=False).splitlines()
    assert last == f"::{first.removeprefix('::stop-commands::')}::"
    assert last not in middle
    data = runner.inert(render(review, "json", command="check"), is_json=True)
    assert "##[" not in data
    assert json.loads(data)["findings"][1]["path"] == text
    annotation = next(runner.annotate(review))
    assert annotation.startswith("::error file=a%2Cb%3Ac%250A\\n%3A%3Aerror%3A%3Ax ##[error]x,line=88,")
    assert "\n" not in annotation


def test_annotations_keep_to_the_runners_limit():
    assert len(list(runner.annotate(replace(BROKEN, findings=(ERROR,) * 25)))) == 10


def play(job, step, context):
    """Runs one of the action's steps as the runner would."""
    assert "${{" not in step["run"]
    env = {name: context[value.strip("${ }")] for name, value in step["env"].items()}
    return job.clone.run("bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"], env=job.env | env)


def inputs(**given):
    defaults = {name: spec["default"] for name, spec in ACTION["inputs"].items()}
    return {f"inputs.{name}": value for name, value in (defaults | {"token": TOKEN} | given).items()}


@pytest.mark.skipif(sys.platform == "win32", reason="bash may be that of another system")
def test_the_actions_steps_install_the_bot_and_run_nothing_of_the_pull_request(job):
    trap = "open('imported', 'w')\n"
    job.open_pull(AFTER | {"venv.py": trap, "pip.py": trap, "copro_bot/__init__.py": trap})
    _, install, review = ACTION["runs"]["steps"]
    # To stay offline, the action's environment borrows our libraries, and pip builds and installs the bot alone.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": job.folder / "copro-bot"}))
    packages.mkdir(parents=True)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_DEPS": "1", "PIP_NO_COMPILE": "0"}
    job.env |= offline | {"RUNNER_TEMP": str(job.folder), "GITHUB_ACTION_PATH": str(ROOT), "GITHUB_TOKEN": ""}
    installed = play(job, install, inputs() | {"steps.python.outputs.python-path": sys.executable})
    assert installed.returncode == 0, installed.stderr
    assert (packages / "copro_bot/templates/review.md.j2").exists()
    given = inputs(format="sarif", output="my report.sarif")
    result = play(job, review, given | {"steps.install.outputs.python": job.outputs["python"]})
    assert result.returncode == 1, result.stderr
    assert "1 new error" in job.github.bodies[0]
    assert json.loads((job.clone.path / "my report.sarif").read_text())["runs"][0]["results"]
    assert ACTION["outputs"].keys() <= job.outputs.keys()
    assert not (job.clone.path / "imported").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="bash may be that of another system")
@pytest.mark.parametrize(("comment", "status"), [("false", 1), ("no", 2)])
def test_the_action_posts_nothing_when_told_not_to(job, comment, status):
    job.open_pull()
    context = inputs(comment=comment) | {"steps.install.outputs.python": sys.executable}
    assert play(job, ACTION["runs"]["steps"][-1], context).returncode == status
    assert job.github.requests == []


def test_the_documented_workflows_pass_actionlint(repo):
    """Pointed at the local action, it checks their inputs and outputs against `action.yml` too."""
    actionlint = shutil.which("actionlint", path=sysconfig.get_path("scripts"))
    files = {f".github/workflows/{number}.yml": text for number, text in enumerate(WORKFLOWS)}
    repo.write({path: text.replace("OWNER/copro-bot@main", "./") for path, text in files.items()})
    shutil.copy(ROOT / "action.yml", repo.path)
    result = subprocess.run([actionlint, *files], cwd=repo.path, capture_output=True, text=True)
    assert len(files) == 4
    assert result.returncode == 0, result.stdout + result.stderr
