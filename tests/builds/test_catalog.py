"""A build is read again only when a file changes that may change it."""

import pytest

from copro_bot.builds.catalog import Catalog
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.records import Build, Refusal
from copro_bot.logic.cond import defined
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.packing import packed, unpacked

MAKEFILE = """\
HEADERS = $(wildcard include/*/*.h)
CPPFLAGS = $(addprefix -I,$(dir $(HEADERS)))
app: main.o $(patsubst %.c,%.o,$(wildcard parts/*.c))
\t$(CC) -o $@ $^
main.o: $(HEADERS)
"""
FILES = {"Makefile": MAKEFILE, "main.c": "", "parts/a.c": "", "spare/b.c": "", "include/app/m.h": "", "NEWS": ""}


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        ({"main.c": "int x;"}, True),
        ({"NEWS": None, "docs/guide.md": ""}, True),
        ({"spare/c.c": ""}, True),
        ({"include/app/first.h": ""}, True),
        ({"include/app/m.h": None}, False),
        ({"include/app/b.h": ""}, False),
        ({"include/other/n.h": ""}, False),
        ({"parts/b.c": ""}, False),
        ({"Makefile": f"{MAKEFILE}\n"}, False),
    ],
)
def test_both_sides_of_a_change_share_a_reading(change, is_kept):
    after = {path: text for path, text in (FILES | change).items() if text is not None}
    base, head = (Catalog(BuildFiles(MemoryTree(files), None)).main for files in (FILES, after))
    assert (base is head) == is_kept


def test_a_stored_build_comes_back_with_its_atoms_in_the_same_order():
    atoms = [defined(f"?written {number}") for number in range(6)]
    build = Build("default", "Make", "Makefile", refusals=[Refusal(each, "") for each in reversed(atoms)])
    data = packed([build]).replace(b"written", b"fetched")
    levels = [each.condition.level for each in unpacked(data)[0].refusals]
    assert levels == sorted(levels, reverse=True)
