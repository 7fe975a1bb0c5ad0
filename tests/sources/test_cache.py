import json
import pickle
import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from kit import function, under

from copro_bot.sources.cache import MOST_BYTES, SqliteCache, fingerprint, open_cache

FILE = "copro-bot/cache.sqlite3"
VALUE = {"names": ["é", "\udce9"], "line": 3}


def store(folder, entries, **options):
    cache = open_cache(folder, **options)
    for key, value in entries.items():
        cache.put(key, value)
    cache.flush()
    return cache


def test_values_reach_the_next_run_and_other_processes(tmp_path):
    cache = store(tmp_path, {"key": VALUE})
    assert open_cache(tmp_path).get("key") == pickle.loads(pickle.dumps(cache)).get("key") == VALUE
    assert cache.get("other") is None


def test_entries_of_other_code_are_not_seen(tmp_path):
    store(tmp_path, {"key": VALUE})
    package = tmp_path / "package"
    package.mkdir()
    (package / "rule.py").write_text("one")
    before = fingerprint(package)
    (package / "rule.py").write_text("two")
    assert fingerprint(package) != before
    assert SqliteCache(tmp_path / FILE, before, MOST_BYTES).get("key") is None


def alter(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"not a database" * 100),
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xff")),
        lambda path: alter(path, "DROP TABLE entries; CREATE TABLE entries (other)"),
        lambda path: alter(path, "UPDATE entries SET value = x'7801ff'"),
    ],
)
def test_damaged_cache_misses_and_then_works_again(tmp_path, damage):
    store(tmp_path, {"key": VALUE})
    damage(tmp_path / FILE)
    assert open_cache(tmp_path).get("key") is None
    store(tmp_path, {"key": 2})
    assert open_cache(tmp_path).get("key") == 2


def test_place_that_cannot_be_written_only_misses(tmp_path):
    (tmp_path / "copro-bot").write_text("in the way")
    assert store(tmp_path, {"key": VALUE}).get("key") is None


def test_size_is_bounded_and_the_oldest_go_first(tmp_path):
    chance = random.Random(1)
    for batch in range(20):
        store(tmp_path, {f"{batch}/{n}": chance.randbytes(1000).hex() for n in range(30)}, most_bytes=200_000)
    assert (tmp_path / FILE).stat().st_size < 300_000
    cache = open_cache(tmp_path)
    assert cache.get("0/0") is None
    assert cache.get("19/29")


def test_runs_at_once_keep_each_others_entries(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: store(tmp_path, {f"{run}/{n}": n for n in range(50)}), range(8)))
    cache = open_cache(tmp_path)
    assert [cache.get(f"{run}/49") for run in range(8)] == [49] * 8


CALL = function(under("FAST", "tick();"))
BUILDS = {
    "CMakeLists.txt": 'project(p C)\noption(TIMER "" ON)\nadd_executable(p a.c)\n'
    "if(TIMER)\ntarget_sources(p PRIVATE tick.c)\nendif()\n",
    "Kconfig": 'mainmenu "p"\nconfig TIMER\n\tbool "timer"\n\tdefault y\n',
}
MAKEFILE = "include .config\nsrc-y = a.c\nsrc-$(CONFIG_TIMER) += tick.c\np: $(src-y:.c=.o)\n\t$(CC) -o $@ $^\n"


@pytest.mark.parametrize("name", BUILDS)
def test_a_report_is_the_same_without_the_cache_with_a_cold_one_and_with_a_warm_one(repo, name):
    files = {name: BUILDS[name], "tick.h": "int tick(void);\n", "tick.c": function(head="int tick(void)")}
    repo.commit(
        files | {"a.c": '#include "tick.h"' + function()} | ({"Makefile": MAKEFILE} if name == "Kconfig" else {})
    )
    repo.commit({"a.c": '#include "tick.h"' + CALL})
    plain, *others = (
        json.loads(repo.bot("check", "HEAD", "--format=json", flag).stdout)
        for flag in ("--no-cache", "--jobs=1", "--jobs=2")
    )
    assert [each["rule"] for each in plain["findings"]] == ["undefined"]
    assert others == [plain, plain]
