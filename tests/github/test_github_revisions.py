"""Which commits are compared, in the checkouts that CI systems make."""

import json

import pytest

from copro_bot.errors import UserError
from copro_bot.github.event import FinishedRun, Pull, Push, read_event, read_site
from copro_bot.github.revisions import Checkout, Span
from copro_bot.sources.git import Repository

A, B = "a" * 40, "b" * 40


def shallow(make_repo, origin, commit):
    """As actions/checkout does it."""
    clone = make_repo("clone")
    clone.git("remote", "add", "origin", origin.path.as_uri())
    clone.git("fetch", "--quiet", "--depth=1", "origin", commit)
    clone.git("checkout", "--quiet", "--detach", commit)
    return clone


def checkout(clone):
    return Checkout(Repository(clone.path), "acme/net")


def branches(repo, length=1):
    """The fork point, the head of a topic, and the tip of main, which has moved on."""
    repo.commit({"old.c": ""})
    fork = repo.commit({"a.c": ""})
    repo.git("switch", "--quiet", "--create", "topic")
    for _ in range(length - 1):
        repo.git("commit", "--quiet", "--allow-empty", "-m", "Step")
    head = repo.commit({"b.c": ""})
    repo.git("switch", "--quiet", "main")
    return fork, head, repo.commit({"c.c": ""})


@pytest.mark.parametrize("length", [1, 40])
def test_a_depth_1_merge_checkout_is_deepened_to_the_merge_base(repo, make_repo, monkeypatch, length):
    fork, head, tip = branches(repo, length)
    repo.git("merge", "--quiet", "--no-edit", "topic")
    merge = repo.git("rev-parse", "HEAD")
    monkeypatch.setenv("GITHUB_SHA", merge)
    clone = shallow(make_repo, repo, merge)
    # The payload's base is stale, as it can be.
    assert checkout(clone).of_pull(Pull(7, fork, head)) == Span(fork, head, tip)
    assert clone.git("rev-parse", "HEAD") == merge
    assert clone.git("status", "--porcelain") == clone.git("for-each-ref") == ""


def test_a_whole_clone_stays_whole_and_asks_the_remote_of_that_name(make_repo, tmp_path):
    (tmp_path / "acme").mkdir()
    upstream = make_repo("acme/net")
    upstream.commit({"first.c": ""})
    clone = make_repo("clone")
    clone.git("remote", "add", "origin", (tmp_path / "fork").as_uri())
    clone.git("remote", "add", "upstream", upstream.path.as_uri())
    fork, head, tip = branches(upstream)
    assert checkout(clone).of_pull(Pull(7, tip, head)) == Span(fork, head, tip)
    assert clone.git("rev-parse", "--is-shallow-repository") == "false"


@pytest.mark.parametrize("before", ["known", "new branch", "lost by a forced push"])
def test_a_push(repo, make_repo, before):
    fork, head, _ = branches(repo, 3)
    base = {"known": repo.git("rev-parse", f"{head}~2"), "new branch": None}.get(before, A)
    span = checkout(shallow(make_repo, repo, head)).of_push(Push(base, head, "main"))
    assert span[:2] == (base if before == "known" else fork, head)


def test_the_first_push_and_a_deletion(repo, make_repo):
    root = repo.commit({"a.c": ""})
    clone = checkout(shallow(make_repo, repo, root))
    assert clone.of_push(Push(None, root, "main")) == Span(None, root, root)
    assert clone.of_push(Push(root, None)) is None


def test_a_commit_that_cannot_be_fetched(repo, make_repo):
    root = repo.commit({"a.c": ""})
    with pytest.raises(UserError, match="fetch-depth: 0"):
        checkout(shallow(make_repo, repo, root)).of_pull(Pull(7, A, root))


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ({"number": 7, "pull_request": {"base": {"sha": A}, "head": {"sha": B, "repo": None}}}, Pull(7, A, B)),
        ({"merge_group": {"base_sha": A, "head_sha": B}}, Push(A, B)),
        ({"before": "0" * 40, "after": B, "repository": {"default_branch": "main"}}, Push(None, B, "main")),
        ({"workflow_run": {"head_sha": B, "head_repository": None, "head_branch": "x"}}, FinishedRun(B, "", "x")),
        ({"schedule": "0 0 * * *"}, "names no change"),
        ({"before": A, "after": "--all"}, "not the payload"),
        ([], "not the payload"),
    ],
)
def test_events(tmp_path, monkeypatch, payload, expected):
    (tmp_path / "event.json").write_text(json.dumps(payload))
    monkeypatch.setenv("GITHUB_EVENT_PATH", str(tmp_path / "event.json"))
    if isinstance(expected, str):
        with pytest.raises(UserError, match=expected):
            read_event()
    else:
        assert read_event() == expected


@pytest.mark.parametrize(
    ("api", "web"),
    [("https://git.example/api/v3/", "https://git.example"), ("https://api.a.example", "https://a.example")],
)
def test_links_follow_the_api_address(monkeypatch, api, web):
    monkeypatch.setenv("GITHUB_API_URL", api)
    assert read_site("acme/net").web_url == f"{web}/acme/net"


@pytest.mark.parametrize("name", [None, "net", "acme/..", "acme/net/extra"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(UserError, match="--repo OWNER/NAME"):
        read_site(name)
