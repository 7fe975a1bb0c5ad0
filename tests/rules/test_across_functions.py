"""Faults whose two ends lie in different functions or files."""

import pytest
from kit import brief, checked, files, function, scanned, under

MAKER = """#include <stdlib.h>
struct plug { int (*start)(void); };
int builtin(void);
static struct plug *make(void)
{
    struct plug *p = calloc(1, sizeof *p);
    if (!p) return NULL;
    @
    return p;
}
"""
SET = under("A", "p->start = builtin;")


@pytest.mark.parametrize(
    ("filling", "use", "count"),
    [
        (SET, "p->start();", 1),
        (SET, "if (!p) return 1; p->start();", 1),
        (SET, "if (p->start) p->start();", 0),
        (SET, "if (builtin()) { p->start(); }", 0),
        (SET, under("A", "p->start();"), 0),
        (SET, "void fill(); fill(p); p->start();", 0),
        (SET + "void fill(); fill(p);", "p->start();", 0),
        (under("A", "p->start = builtin;", "p->start = builtin;"), "p->start();", 0),
    ],
)
def test_a_member_that_its_maker_sets_only_under_an_option(filling, use, count):
    text = MAKER.replace("@", filling) + function("struct plug *p = make();", use, "free(p);")
    found = [each for each in brief(scanned({"a.c": text}).findings) if each[0] == "null-dereference"]
    assert found == [("null-dereference", "start", "!defined(A)")] * count


@pytest.mark.parametrize("guard", ["1", "!defined(B)"])
@pytest.mark.parametrize(
    ("parameters", "count"), [("int line, int level", 1), ("long level", 0), ("int level, ...", 0)]
)
def test_a_private_prototype_that_the_definition_leaves_behind(guard, parameters, count):
    def definer(listed):
        text = f"int say({listed})\n{{\nreturn 0;\n}}\n"
        return files(say_c=text if guard == "1" else under(guard, text))

    user = files(a_c=under("A", "int say(int level);") + function(under("A", "say(1);")))
    findings = checked(user | definer("int level"), user | definer(parameters)).findings
    assert [(each.rule, each.severity, each.path) for each in findings] == [("arguments", "warning", "a.c")] * count


@pytest.mark.parametrize(("guard", "count"), [("1", 1), ("A", 0)])
def test_a_release_that_goes_under_an_option_while_another_file_still_allocates(guard, count):
    def project(release, allocation):
        return files(
            box_h="#include <stdlib.h>\nstruct box { char *list, *row; };\n",
            end_c='#include "box.h"' + function(release, "free(b->row);", head="int box_destroy(struct box *b)"),
            fill_c='#include "box.h"' + function("b->row = 0;", allocation, head="int box_fill(struct box *b)"),
        )

    release, allocation = "free(b->list);", "b->list = malloc(8);"
    review = checked(project(release, allocation), project(under("A", release), under(guard, allocation)))
    assert brief(review.findings) == [("leak", "list", "!defined(A)")] * count
