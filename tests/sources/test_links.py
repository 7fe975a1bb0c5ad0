import json
import pickle

import pytest

from copro_bot.errors import Unreadable
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git import Repository
from copro_bot.sources.links import real_path
from copro_bot.sources.tree import FileChange

GUARDED = "#ifdef USE_TLS\nstatic int timeout;\n#endif\n"
ALWAYS = "static int timeout;\n"


def link(repo, links):
    for path, target in links.items():
        (repo.path / path).parent.mkdir(parents=True, exist_ok=True)
        (repo.path / path).unlink(missing_ok=True)
        (repo.path / path).symlink_to(target)


def user(header, value):
    return f'#include "{header}"\nint main(void)\n{{\n    return {value};\n}}\n'


def found(repo):
    report = json.loads(repo.bot("check", "HEAD", "--format", "json", "--no-confirm").stdout)
    return [(each["rule"], each["path"]) for each in report["findings"]]


@pytest.fixture(params=["folder", "revision", "index"])
def opened(request, repo):
    def tree():
        repo.commit()
        git = Repository(repo.path)
        trees = {"folder": FolderTree(repo.path), "revision": git.tree("HEAD"), "index": git.staged().head}
        return pickle.loads(pickle.dumps(trees[request.param]))

    return tree


def test_links_within_the_tree_lead_where_the_system_says(repo, opened):
    repo.write({"src/net/a.h": "a", "src/b.h": "b"})
    link(repo, {"one.h": "src/b.h", "two.h": "one.h", "inc/net": "../src/net", "top": ".", "up.h": "inc/net/../b.h"})
    tree = opened()
    assert list(tree.files) == ["one.h", "src/b.h", "src/net/a.h", "two.h", "up.h"]
    for path in ("one.h", "two.h", "up.h", "inc/net/a.h", "top/top/inc/net/a.h", "top/two.h"):
        real = (repo.path / path).resolve().relative_to(repo.path.resolve()).as_posix()
        assert real_path(tree.links, path) == real
        assert (tree.files[path], tree.read(path)) == (tree.files[real], (repo.path / path).read_bytes())
    assert tree.search(["b"], [".h"]) == {"src/b.h"}


def test_links_that_leave_the_tree_or_go_round_lead_nowhere(repo, make_repo, opened):
    outside = make_repo("outside")
    outside.write({"secret.h": "secret"})
    repo.write({"a.h": "a"})
    links = {"abs.h": outside.path / "secret.h", "up.h": "../outside/secret.h", "out": "..", "via.h": "out/repo/a.h"}
    link(repo, links | {"x.h": "y.h", "y.h": "x.h", "none.h": "gone.h", "git.h": ".git/config", "git": ".git"})
    tree = opened()
    assert list(tree.files) == ["a.h"]
    for path in ("abs.h", "up.h", "out/outside/secret.h", "via.h", "x.h", "none.h", "git.h", "git/config"):
        with pytest.raises(Unreadable):
            tree.read(path)


def test_a_link_that_leads_elsewhere_is_a_change_of_its_files(repo):
    repo.write({"a/io.h": "1\n2\n", "b/io.h": "1\n3\n", "a/same.h": "", "b/same.h": ""})
    link(repo, {"port": "a", "io.h": "a/io.h"})
    repo.commit()
    link(repo, {"port": "b", "io.h": "b/io.h"})
    repo.commit()
    changed = Repository(repo.path).change("HEAD~", "HEAD").files
    assert changed == (FileChange("io.h", "io.h", (2,)), FileChange("port/io.h", "port/io.h", (2,)))


@pytest.mark.parametrize(("links", "spelled"), [({"proj": "src"}, "proj/opt.h"), ({"alias.h": "src/opt.h"}, "alias.h")])
@pytest.mark.parametrize("changed", ["header", "user"])
def test_a_header_is_read_through_a_link(repo, links, spelled, changed):
    link(repo, links)
    broken = {"src/opt.h": GUARDED, "net.c": user(spelled, "timeout")}
    repo.commit(broken | ({"src/opt.h": ALWAYS} if changed == "header" else {"net.c": user(spelled, 0)}))
    repo.commit(broken)
    assert found(repo) == [("undeclared", "net.c")]


def test_a_header_under_two_names_is_one_header(repo):
    link(repo, {"proj": "src"})
    repo.commit({"src/opt.h": "#pragma once\nstruct s { int a; };\n"})
    repo.commit({"net.c": '#include "src/opt.h"\n#ifdef X\n#include "proj/opt.h"\n#endif\nstruct s one;\n'})
    assert found(repo) == []
