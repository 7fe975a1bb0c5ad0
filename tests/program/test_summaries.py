from kit import tree

from copro_bot.program.corpus import Corpus
from copro_bot.runtime.recent import forget_all
from copro_bot.sources.cache import open_cache

FILES = {f"src/f{n}.c": f'#include "lib/h{n % 2}.h"\nint v{n}, shared_{n % 3}; /* remark */\n' for n in range(20)}


def answers(files, cache):
    forget_all()
    source, read = tree(files), []
    read_many = source.read_many
    source.read_many = lambda paths: read_many(read.append(path) or path for path in paths)
    search = Corpus(source, cache)
    words = ["shared_1"], ["shared"], ["remark"], [f"v{n}" for n in range(1, 40)]
    return ([search.holding(each) for each in words], search.including("h1.h")), read


def test_with_the_cache_a_search_reads_only_the_files_that_changed(tmp_path):
    cache, later = open_cache(tmp_path), FILES | {"src/f0.c": "int shared_1;\n"}
    assert answers(FILES, cache) == answers(FILES, None)
    found, read = answers(later, cache)
    assert (found, read) == (answers(later, None)[0], ["src/f0.c"])
    assert [len(each) for each in (*found[0], found[1])] == [8, 0, 19, 19, 10]
