"""The limits are lowered, so that a few dozen files make a large project. It must give what a small one gives."""

import pytest
from kit import brief, function, scanned, under

from copro_bot import limits
from copro_bot.analysis.review import review
from copro_bot.program import corpus, shards
from copro_bot.program.state import State
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.cache import open_cache
from copro_bot.sources.git import Repository
from copro_bot.sources.git_tree import GitTree

FILLER = {f"{top}/part{n % 3}/filler{n}.c": f"int {top}{n};\n" for top in ("core", "drivers", "net") for n in range(9)}
API = "struct task {\n  int id;\n  int traced;\n};\nint push(void);\nint pull(void);\n"
BEFORE = FILLER | {
    "api.h": API,
    "core/main.c": '#include "api.h"\n',
    "net/far/six.c": '#include "api.h"'
    + under("SIX", function(head="int push(void)"))
    + function(head="int pull(void)"),
    "drivers/a[1]/user.c": '#include "api.h"' + function("t->traced++; pull();", head="int use(struct task *t)"),
    "net/far/one.c": under("ONE", function(head="int twin(void)")),
}
CHANGES = {
    "call": ({"core/main.c": BEFORE["core/main.c"] + function("push();")}, [("undefined", "push", "!defined(SIX)")]),
    "call under its guard": ({"core/main.c": BEFORE["core/main.c"] + under("SIX", function("push();"))}, []),
    "defined in assembly": (
        {
            "core/main.c": BEFORE["core/main.c"] + "extern int ids[];" + function("return ids[0];"),
            "net/far/ids.c": under(
                "TYPES", '#define LIST(name) asm(".globl " #name);', "#define LIST(name) int name[1];"
            )
            + "LIST(ids)\n",
        },
        [],
    ),
    "sound call": ({"core/main.c": BEFORE["core/main.c"] + function("pull();")}, []),
    "member": (
        {"api.h": API.replace("  int traced;", under("SMP", "int traced;"))},
        [("undeclared", "traced", "!defined(SMP)")],
    ),
    "definition": (
        {
            "net/far/six.c": '#include "api.h"'
            + under("SIX", function(head="int push(void)") + function(head="int pull(void)"))
        },
        [("undefined", "pull", "!defined(SIX)")],
    ),
    "twin": (
        {"net/far/two.c": under("TWO", function(head="int twin(void)"))},
        [("duplicate", "twin", "defined(ONE) && defined(TWO)")],
    ),
}


@pytest.fixture(autouse=True)
def _large(monkeypatch):
    monkeypatch.setattr(limits, "FILES_IN_MEMORY", 20)
    monkeypatch.setattr(shards, "_FILES_PER_SHARD", 4)
    monkeypatch.setattr(corpus, "_FILES_FOR_A_DEFINITION", (2, 6))
    for name in ("_FILES_NEAR_PUBLIC", "_FILES_NEARBY", "_FILES_WORTH_GIT"):
        monkeypatch.setattr(corpus, name, 2)


def reviewed(repo, cache=None):
    return review(Repository(str(repo.path)).change("HEAD~", "HEAD"), Settings(), Run(cache=cache))


@pytest.mark.parametrize("name", CHANGES)
def test_no_rule_is_lost_and_the_cache_changes_nothing(repo, tmp_path, name):
    change, expected = CHANGES[name]
    repo.commit(BEFORE)
    repo.commit(change)
    cache, plain = open_cache(tmp_path), reviewed(repo)
    assert (brief(plain.findings), plain.partial) == (expected, False)
    assert reviewed(repo, cache) == reviewed(repo, cache) == plain


def test_a_definer_that_refuses_a_configuration(repo):
    header = "void release(void);\n#ifndef HEAP\n#define HEAP 1\n#endif\n"
    heap = '#include "os.h"' + under("!HEAP", "#error no heap") + "void release(void) {}\n"
    start = {f"os/filler{number}.c": "" for number in range(30)} | {"os/os.h": header, "os/heap.c": heap}
    repo.commit(start | {"os/a.c": '#include "os.h"' + function(under("(HEAP)", "release();"))})
    repo.commit({"os/a.c": '#include "os.h"' + function("release();")})
    assert brief(reviewed(repo).findings) == [("undefined", "release", "!HEAP")]


def test_git_is_asked_once_for_both_sides_of_a_change(repo, monkeypatch):
    repo.commit(BEFORE)
    assert len(corpus.Corpus(Repository(str(repo.path)).tree("HEAD"), None).holding(["push"])) == 2
    repo.commit({"net/far/one.c": "int push(void);\n"})
    monkeypatch.setattr(corpus, "_FILES_WORTH_GIT", 4)
    monkeypatch.setattr(GitTree, "search", lambda *_: pytest.fail("git searched again"))
    assert len(corpus.Corpus(Repository(str(repo.path)).tree("HEAD"), None).holding(["push"])) == 3


def test_a_sound_call_is_shown_to_be_so_without_reading_the_headers_of_its_definition(repo, monkeypatch):
    six = BEFORE["net/far/six.c"].replace("SIX", "CONFIG_SIX")
    repo.commit(BEFORE | {"Kconfig": 'config SIX\n\tbool "six"\n', "net/far/six.c": six})
    read, read_before = [], State.read
    monkeypatch.setattr(
        State, "read", lambda state, path, home=None: read.append(path) or read_before(state, path, home)
    )
    repo.commit({"core/main.c": BEFORE["core/main.c"] + under("CONFIG_SIX", function("push();"))})
    assert (reviewed(repo).findings, set(read)) == ((), {"core/main.c"})
    repo.commit({"core/main.c": BEFORE["core/main.c"] + function("push();")})
    assert brief(reviewed(repo).findings) == [("undefined", "push", "!defined(CONFIG_SIX)")]


def test_a_name_that_a_macro_defines_in_assembly_counts_as_defined_in_a_small_project_too():
    files = {"api.h": API, "core/main.c": ""} | CHANGES["defined in assembly"][0]
    assert not scanned(files).findings
