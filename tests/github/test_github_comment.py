"""The one comment, through the real PyGithub."""

import time
from dataclasses import replace

import pytest
from reviews import BROKEN, ERROR, PROXY, WARNING
from stand_in import NAME, NUMBER, TOKEN, Fault, serving

from copro_bot.errors import UserError
from copro_bot.github.client import Client, Forbidden, Patience
from copro_bot.github.comment import MARKER, Comment, publish
from copro_bot.github.event import Pull, Site
from copro_bot.results import Configuration, Review, Stats

MANY = replace(
    BROKEN, findings=tuple(replace(ERROR, id=str(line), line=line, rule="arguments") for line in range(1, 400))
)


@pytest.fixture
def github():
    with serving() as server:
        yield server


def post(github, review=BROKEN, waits=None, token=TOKEN, **patience):
    site = Site(NAME, github.url, github.origin, token)
    client = Client(site, Patience(sleep=([] if waits is None else waits).append, **patience))
    return publish(client, Pull(NUMBER, "b" * 40, "a" * 40), Comment(review, None))


def test_one_comment_is_created_and_then_edited(github):
    assert post(github) == "Posted the comment."
    assert "1 new error" in github.bodies[0]
    assert post(github) == "The comment is up to date."
    assert post(github, replace(BROKEN, findings=(WARNING,))) == "Updated the comment."
    assert github.writes == ["POST", "PATCH"]
    assert "1 new warning" in github.bodies[0]


@pytest.mark.parametrize(
    "review",
    [
        Review(),
        Review(fixed=(ERROR,)),
        Review(findings=(replace(ERROR, severity="note"),)),
        Review(configurations=(Configuration(1, 1, {"USE_TLS": True}),)),
        Review(configurations=(replace(PROXY, findings=(), ci_job="linux"),)),
        Review(configurations=(replace(PROXY, findings=(), outcome="passed"),)),
    ],
)
def test_nothing_to_say_makes_no_comment(github, review):
    post(github, review)
    assert github.writes == []


@pytest.mark.parametrize(
    "review",
    [Review(configurations=(PROXY,)), Review(partial=True), Review(stats=Stats(9, 2))],
)
def test_a_ranking_or_unread_code_makes_a_comment(github, review):
    post(github, review)
    assert "mended" not in github.bodies[0]


def test_an_earlier_comment_says_that_all_is_mended(github):
    post(github)
    post(github, Review(partial=True))
    assert "mended" not in github.bodies[0]
    for _ in range(2):
        post(github, Review())
        assert "mended" in github.bodies[0]
    assert len(github.bodies) == 1


def test_our_comment_is_found_on_page_two(github):
    for _ in range(130):
        github.add_comment("reader", "Looks good.")
    github.add_comment(github.login, f"{MARKER}Old.")
    post(github)
    assert github.writes == ["PATCH"]
    assert "1 new error" in github.bodies[130]


@pytest.mark.parametrize("we", ["github-actions[bot]", "own-app[bot]", "maintainer"])
def test_only_our_own_comment_is_touched(github, we):
    github.login = we
    for login in {"stranger", "github-actions", "github-actions[bot]", "other[bot]"} - {we}:
        github.add_comment(login, f"{MARKER}Theirs.")
    github.add_comment(we, f"Another tool with our token, quoting {MARKER}")
    before = github.bodies
    post(github)
    post(github, Review())
    assert github.bodies[:-1] == before
    assert github.writes == ["POST", "PATCH"]


def test_an_outdated_run_leaves_the_newer_comment(github):
    github.add_comment(github.login, f"{MARKER}Newer.")
    github.head = "d" * 40
    assert "newer commit" in post(github)
    assert github.writes == []


def test_enterprise_server():
    with serving("/api/v3") as github:
        github.login = "own-app[bot]"
        post(github)
        post(github, Review())
    assert github.writes == ["POST", "PATCH"]
    assert ("POST", "/api/graphql") in github.requests


def test_a_read_only_token_is_not_tried_again(github):
    github.read_only = True
    with pytest.raises(Forbidden, match="pull-requests: write"):
        post(github)
    assert github.writes == ["POST"]


def test_no_token_or_a_bad_one_is_named(github):
    with pytest.raises(Forbidden, match="set GITHUB_TOKEN"):
        post(github, token="")
    with pytest.raises(UserError, match=r"401 .*expired"):
        post(github, token="ghs_old")


def primary_limit(status, seconds):
    headers = {"x-ratelimit-remaining": 0, "x-ratelimit-reset": int(time.time()) + seconds}
    return Fault("GET", status, "API rate limit exceeded for installation.", headers)


@pytest.mark.parametrize("status", [403, 429])
def test_the_primary_limit_is_waited_out(github, status):
    github.faults = [primary_limit(status, 100)]
    post(github, waits=(waits := []))
    assert len(waits) == len(github.comments) == 1
    assert 70 < waits[0] <= 101


def test_a_limit_that_lasts_an_hour_is_not(github):
    github.faults = [primary_limit(403, 3600)]
    with pytest.raises(UserError, match=r"rate limit.*again later") as caught:
        post(github, waits=(waits := []))
    assert not isinstance(caught.value, Forbidden)
    assert waits == []


@pytest.mark.parametrize("status", [403, 429])
@pytest.mark.parametrize(("headers", "wait"), [({"Retry-After": 7}, 7), ({}, 60)])
def test_the_secondary_limit_is_waited_out_on_an_edit(github, status, headers, wait):
    github.add_comment(github.login, f"{MARKER}Old.")
    github.faults = [Fault("PATCH", status, "You have exceeded a secondary rate limit.", headers)]
    post(github, waits=(waits := []))
    assert waits == [wait]
    assert "1 new error" in github.bodies[0]


@pytest.mark.parametrize("done", [True, False])
def test_a_502_gives_one_comment_whether_or_not_it_was_created(github, done):
    github.faults = [Fault("POST", 502, "Bad Gateway", done=done)]
    post(github)
    assert len(github.comments) == 1
    assert github.writes == ["POST"] * (1 if done else 2)


def test_a_hang_after_the_comment_was_created_gives_one_comment(github):
    github.faults = [Fault("POST", None, done=True)]
    post(github, request_seconds=1)
    assert github.writes == ["POST"]


def test_a_lasting_hang_ends_in_a_clear_error(github):
    github.faults = [Fault("GET", None)]
    with pytest.raises(UserError, match=r"no usable answer \(ReadTimeout\)"):
        post(github, request_seconds=1, attempts=1)


def test_a_lasting_failure_ends_without_showing_the_token(github):
    github.faults = [Fault("POST", 500, f"Trouble with {TOKEN}") for _ in range(9)]
    with pytest.raises(UserError, match=r"500 \(Trouble with \*\*\*\)"):
        post(github)
    assert len(github.writes) == Patience.attempts


def test_a_long_review_fits_at_the_first_try(github):
    post(github, MANY)
    assert github.writes == ["POST"]
    assert github.bodies[0].startswith(MARKER)
    assert "more items did not fit" in github.bodies[0]


def test_a_422_gets_one_try_at_a_short_comment(github):
    github.longest = 9000
    post(github, replace(MANY, findings=MANY.findings[:60]))
    assert "did not fit" in github.bodies[0]
    github.longest = 10
    with pytest.raises(UserError, match=r"422 \(Validation Failed\)"):
        post(github)
    assert github.writes == ["POST", "POST", "PATCH", "PATCH"]
