import json
import random

import pytest
from samples import bad, function, good

from copro_bot.analysis import review as analysis

FILLER = "".join(f"int filler{number};\n" for number in range(30))


def lives(history):
    return {
        (item["within"], item["path"], "older" if item["older"] else item["introduced"], item["fixed"])
        for item in history["findings"]
    }


def commit_on(repo, parents, files):
    """Commits exactly these files, as a merge with any resolution might."""
    repo.git("read-tree", "--empty")
    repo.write(files)
    repo.git("add", "--", *files)
    commit = repo.git("commit-tree", repo.git("write-tree"), "-m", "Change", *(f"-p{parent}" for parent in parents))
    repo.git("update-ref", "HEAD", commit)
    return commit


def test_bug_that_returns_has_a_second_lifetime(repo, mine):
    _, first, fix, second = (repo.commit({"a.c": text}) for text in (good(), bad(), good(), bad()))
    assert lives(mine()) == {("dial", "a.c", first, fix), ("dial", "a.c", second, None)}


def test_one_lifetime_through_every_kind_of_move(repo, mine):
    first = repo.commit({"a.c": bad(), "other.c": FILLER})
    repo.commit({"a.c": FILLER + bad()})
    repo.commit({"a.c": None, "süb dir/b.c": FILLER + bad()})
    repo.commit({"süb dir/b.c": FILLER, "other.c": FILLER + bad()})
    repo.commit({"other.c": FILLER + bad().replace("dial(", "call(")})
    assert lives(mine()) == {("call", "other.c", first, None)}
    fix = repo.commit({"other.c": None})
    assert lives(mine()) == {("call", "other.c", first, fix)}
    assert lives(mine(f"{first}..")) == {("call", "other.c", "older", fix)}


def test_condition_that_grows_and_shrinks_is_one_lifetime(repo, mine):
    first = repo.commit({"a.c": bad()})
    repo.commit({"a.c": function("dial", "defined(PROXY) || defined(SOCKS)")})
    repo.commit({"a.c": function("dial", "defined(SOCKS)")})
    assert lives(mine()) == {("dial", "a.c", first, None)}
    assert lives(mine(f"{first}..")) == {("dial", "a.c", "older", None)}


def test_latent_findings_are_those_of_a_scan(repo, mine):
    start = repo.commit({"a.c": bad("old"), "b.c": bad("mended")})
    change = repo.commit({"a.c": None, "moved.c": bad("old"), "b.c": good("mended"), "c.c": FILLER + bad("new")})
    history = mine(f"{start}..HEAD")
    assert lives(history) == {
        ("old", "moved.c", "older", None),
        ("mended", "b.c", "older", change),
        ("new", "c.c", change, None),
    }
    scanned = json.loads(repo.bot("scan", "--rev=HEAD", "--format=json").stdout)["findings"]
    latent = [{key: item[key] for key in scanned[0]} for item in history["findings"] if not item["fixed"]]
    assert sorted(latent, key=str) == sorted(scanned, key=str)


@pytest.mark.parametrize("order", [1, -1])
def test_merge_is_not_blamed_for_its_branches(repo, mine, order):
    start = commit_on(repo, [], {"a.c": bad("a"), "b.c": good("b"), "c.c": good("c")})
    left = commit_on(repo, [start], {"a.c": good("a"), "b.c": bad("b"), "c.c": bad("c")})
    right = commit_on(repo, [start], {"a.c": bad("a"), "moved.c": good("b"), "c.c": bad("c")})
    commit_on(repo, [left, right][::order], {"a.c": good("a"), "moved.c": bad("b"), "c.c": bad("c")})
    found = lives(mine())
    [twice] = [life for life in found if life[0] == "c"]
    assert twice[2] in (left, right)
    assert found - {twice} == {("a", "a.c", start, left), ("b", "moved.c", left, None)}


@pytest.mark.parametrize("order", [1, -1])
def test_merge_is_blamed_for_its_own_work(repo, mine, order):
    start = commit_on(repo, [], {"a.c": bad("a"), "b.c": good("b"), "c.c": good("c")})
    left = commit_on(repo, [start], {"a.c": good("a"), "b.c": good("b"), "c.c": bad("c")})
    right = commit_on(repo, [start], {"a.c": bad("a"), "b.c": good("b"), "c.c": good("c"), "d.c": FILLER})
    merge = commit_on(repo, [left, right][::order], {"a.c": bad("a"), "b.c": bad("b"), "c.c": good("c")})
    assert lives(mine()) == {
        ("a", "a.c", start, left),
        ("a", "a.c", merge, None),
        ("b", "b.c", merge, None),
        ("c", "c.c", left, merge),
    }


@pytest.mark.parametrize("seed", range(3))
def test_random_graph_gives_the_commits_that_were_planted(repo, mine, seed):
    """Each bug is planted once and mended at most once, and merges are clean."""
    chance, names = random.Random(seed), [f"f{number}" for number in range(8)]
    known = {}  # For each commit, what it and its ancestors did.
    planted, mended = {}, {}

    def commit(parents, plant=None, mend=None):
        events = {("plant", plant), ("mend", mend)}.union(*(known[parent] for parent in parents))
        broken = {name for name in names if ("plant", name) in events and ("mend", name) not in events}
        files = {f"{name}.c": (bad if name in broken else good)(name) for name in names}
        made = commit_on(repo, parents, files | {"count.txt": str(len(known))})
        known[made], planted[plant], mended[mend] = events, made, made
        return made

    heads = [commit([])] * 3
    for _ in range(18):
        branch, other = chance.sample(range(3), 2)
        name, head = chance.choice(names), heads[branch]
        if chance.random() < 0.3 and head != heads[other]:
            heads[branch] = commit([head, heads[other]])
        elif name not in planted:
            heads[branch] = commit([head], plant=name)
        elif name not in mended and ("plant", name) in known[head]:
            heads[branch] = commit([head], mend=name)
    commit(dict.fromkeys(heads))
    expected = {(name, f"{name}.c", planted[name], mended.get(name)) for name in names if name in planted}
    assert lives(mine()) == expected


def test_failed_commits_are_recorded_traced_and_tried_again(repo, mine, reviewed, monkeypatch):
    first = repo.commit({"a.c": bad("a"), "b.c": good("b")})
    repo.commit({"b.c": FILLER + good("b")})
    failing = repo.commit({"a.c": good("a"), "b.c": FILLER + bad("b")})
    repo.commit({"b.c": None, "c.c": FILLER + bad("b")})
    review = analysis.review

    def fail_once(change, *rest, **named):
        return 1 / 0 if change.head.revision == failing else review(change, *rest, **named)

    with monkeypatch.context() as patch:
        patch.setattr(analysis, "review", fail_once)
        history = mine()
    assert [item["commit"] for item in history["failed"]] == [failing]
    assert "ZeroDivisionError" in history["failed"][0]["reason"]
    assert lives(history) == {("a", "a.c", first, failing), ("b", "c.c", failing, None)}
    reviewed.clear()
    again = mine()
    assert (reviewed, again["failed"], lives(again)) == ([failing], [], lives(history))


def test_paths_since_and_days(repo, mine, monkeypatch):
    commits = []
    for day, files in ((1, {"lib/a.c": bad("a")}), (11, {"lib/b.c": bad("b"), "lib2/c.c": bad("c")}), (14, {})):
        monkeypatch.setenv("GIT_COMMITTER_DATE", f"2024-03-{day:02}T00:00:01")
        commits.append(repo.commit(files))
    history = mine("--since=2024-03-11", "--path=.", folder=repo.path / "lib")
    assert lives(history) == {("a", "lib/a.c", "older", None), ("b", "lib/b.c", commits[1], None)}
    assert {item["within"]: item["days"] for item in mine()["findings"]} == {"a": 13, "b": 3, "c": 3}
    fix = repo.commit({"lib2/c.c": None})
    assert lives(mine("--path=lib2")) == {("c", "lib2/c.c", commits[1], fix)}


def test_edge_of_a_bare_shallow_clone_is_not_blamed(repo, mine, tmp_path):
    commits = [repo.commit({f"{name}.c": FILLER + bad(name)}) for name in "abc"]
    history = mine(folder=repo.clone(tmp_path / "clone", "--bare", "--depth=2").path)
    assert lives(history) == {("a", "a.c", "older", None), ("b", "b.c", "older", None), ("c", "c.c", commits[2], None)}
    assert "shallow" in history["notices"][0]


def test_a_fix_of_what_no_scan_ever_showed_is_left_out(repo, mine):
    use = "#include <other.h>\nint f(void)\n{\n#ifdef A\n    return OtherLimit;\n#endif\n    return 0;\n}\n"
    repo.commit({"a.c": use})
    repo.commit({"a.c": "#define OtherLimit 1\n" + use})
    history = mine()
    assert (lives(history), history["notices"]) == (
        set(),
        ["Left out: 1 finding of single commits that no scan confirms."],
    )


def test_a_function_whose_head_a_macro_makes_is_traced_too(repo, mine):
    text = "#define HANDLER(name) int on_##name(void)\n"
    text += "HANDLER(call)\n{\n#ifdef A\n    int x = 0;\n#endif\n    return x;\n}\n"
    first = repo.commit({"a.c": text + good()})
    repo.commit({"a.c": FILLER + text + good()})
    assert lives(mine(f"{first}..")) == {("on_call", "a.c", "older", None)}


def test_no_commit_is_blamed_for_what_its_parent_may_have_hidden(repo, mine):
    unreadable = bad().replace("return dial_wait;", "return dial_wait @ 1 2;")
    repo.commit({"a.c": unreadable, "b.c": good("call")})
    assert json.loads(repo.bot("scan", "--format", "json").stdout)["skipped"]
    second = repo.commit({"a.c": bad() + bad("added"), "b.c": bad("call")})
    assert lives(mine()) == {("dial", "a.c", None, None), ("added", "a.c", second, None), ("call", "b.c", second, None)}


def test_a_latent_error_is_one_that_the_build_offers_and_has_its_command(repo, mine):
    makefile = "CFLAGS = -DPROXY\nTLS ?= yes\nifeq ($(TLS),yes)\nCFLAGS += -DTLS\nendif\napp: a.o\n\t$(CC) -o $@ a.o\n"
    repo.commit({"Makefile": makefile, "a.c": bad() + function("never", "!defined(PROXY)")})
    errors = [(each["within"], each["command"]) for each in mine()["findings"] if each["severity"] == "error"]
    assert errors == [("dial", "make -B TLS=no")]
