"""A header's walk from the cache on disk gives what a fresh one gives."""

from dataclasses import replace

import pytest
from kit import brief, function, scanned, under
from programs import Generator, assemble

from copro_bot.preprocessor import stored_walks
from copro_bot.preprocessor.recent import forget_all
from copro_bot.run import Run
from copro_bot.sources.cache import open_cache

NESTED = {
    "a.c": '#include "outer.h"' + function("depth++;"),
    "outer.h": '#include "choice.h"\n#include "inner.h"\n',
    "choice.h": under("A", "#define DEEP"),
    "inner.h": under("DEEP", "extern int depth;"),
}


@pytest.fixture
def restored(monkeypatch):
    """The paths of the walks that came from the cache."""
    paths, remember = [], stored_walks.remember
    monkeypatch.setattr(stored_walks, "FEWEST_WALKS", 1)
    monkeypatch.setattr(stored_walks, "remember", lambda project, it: (paths.append(it.path), remember(project, it)))
    return paths


def in_a_new_run(files, folder=None):
    forget_all()
    cache = folder and open_cache(folder)
    result = scanned(files, Run(cache=cache))
    if cache:
        cache.flush()
    return replace(result, stats=None)


@pytest.mark.parametrize("seed", range(8))
def test_random_programs(tmp_path, restored, seed):
    generator = Generator(seed)
    files = assemble(generator.header_parts(), {"a.c": [generator.function("f")], "b.c": [generator.function("g")]})
    assert in_a_new_run(files, tmp_path) == in_a_new_run(files, tmp_path) == in_a_new_run(files)
    assert "p.h" in restored


@pytest.mark.parametrize(
    ("edit", "condition"),
    [
        ({"inner.h": under("B", "extern int depth;")}, "!defined(B)"),
        ({"choice.h": under("C", "#define DEEP")}, "!defined(C)"),
        ({"a.c": under("D", "#define DEEP") + NESTED["a.c"]}, "!defined(A) && !defined(D)"),
    ],
)
def test_a_walk_is_not_used_once_something_that_it_read_has_changed(tmp_path, restored, edit, condition):
    assert brief(in_a_new_run(NESTED, tmp_path).findings) == [("undeclared", "depth", "!defined(A)")]
    assert brief(in_a_new_run(NESTED | edit, tmp_path).findings) == [("undeclared", "depth", condition)]
    assert restored


def test_a_new_header_hides_the_one_that_a_stored_walk_included(tmp_path, restored):
    files = {"a.c": '#include "lib/outer.h"' + function("depth++;"), "lib/outer.h": '#include "inner.h"\n'}
    files["inner.h"] = under("A", "extern int depth;")
    in_a_new_run(files, tmp_path)
    later = in_a_new_run(files | {"lib/inner.h": under("B", "extern int depth;")}, tmp_path)
    assert brief(later.findings) == [("undeclared", "depth", "!defined(B)")]
