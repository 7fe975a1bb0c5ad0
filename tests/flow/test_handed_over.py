"""Objects that reach a callee out of sight with a value missing."""

import pytest

from copro_bot.analysis.scan import survey
from copro_bot.logic.printing import to_text
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

LOCK = "void start(lock_t *);\nvoid f(void)\n{\n%s lock;\n#ifdef A\nstart(&lock);\n%s\n#endif\n}\n"
DOMAIN = """struct ops { int (*map)(void); };
struct domain { struct ops *ops; };
extern struct ops simple;
void add(struct domain *);
int map(struct domain *d) { return %s; }
static struct domain domain;
void f(void)
{
#ifdef A
domain.ops = &simple;
%s
#endif
%s
}
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (LOCK % ("lock_t", ""), [("lock", "defined(A)")]),
        (LOCK % ("lock_t", "start(&lock);"), []),
        (LOCK % ("int", ""), []),
        (DOMAIN % ("d->ops->map()", "", "add(&domain);"), [("ops", "!defined(A)")]),
        (DOMAIN % ("d->ops->map()", "add(&domain);", ""), []),
        (DOMAIN % ("d->ops != 0", "", "add(&domain);"), []),
    ],
)
def test_it_is_a_doubt_and_no_finding(text, expected):
    evidence, _ = survey(MemoryTree({"a.c": text}), Settings(), Run())
    assert [(each.entity.name, to_text(each.condition)) for each in evidence.doubts if each.rule == 6] == expected
    assert {finding.rule for finding, _ in evidence.findings} <= {"unused"}
