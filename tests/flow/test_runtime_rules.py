"""The run-time rules. In `cases/`, a comment marks each expected finding, and gcc's analyser says when it is one."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from copro_bot.analysis.scan import survey
from copro_bot.logic.expression import parse_condition
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

GCC_WARNINGS = {
    "uninitialized": ("use-of-uninitialized-value",),
    "null-dereference": ("null-dereference", "null-argument"),
    "leak": ("malloc-leak", "file-leak"),
    "double-free": ("double-free",),
    "use-after-free": ("use-after-free",),
}
PRELUDE = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\nint get(void);\nvoid put(int);\n"
CASES = {
    f"{path.stem}: {title}": PRELUDE + code
    for path in sorted(Path(__file__).with_name("cases").glob("*.txt"))
    for title, code in re.findall(r"^=== (.*)\n((?:(?!===).*\n)*)", path.read_text(), re.MULTILINE)
}
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is the oracle")


def evidence(code, name="a.c", **settings):
    return survey(MemoryTree({name: code}), Settings(**settings), Run())[0]


def findings(code, name="a.c", **settings):
    return [each for each, _ in evidence(code, name, **settings).findings if each.rule in GCC_WARNINGS]


def configurations(code):
    options = sorted(set(re.findall(r"\b[AB]\b", code)))
    return [set(on) for count in range(len(options) + 1) for on in itertools.combinations(options, count)]


def rules_in(found, on):
    return {each.rule for each in found if parse_condition(each.condition).evaluate(lambda atom: atom.name in on)}


def gcc(code, on, *flags, cwd):
    command = ["gcc", *flags, *(f"-D{name}" for name in on), "-xc", "-"]
    return subprocess.run(command, input=code, cwd=cwd, capture_output=True, text=True, check=True).stderr


def analysed(code, on, cwd):
    report = gcc(code, on, "-fanalyzer", "-S", cwd=cwd)
    return {rule for rule, names in GCC_WARNINGS.items() if any(f"[-Wanalyzer-{name}]" in report for name in names)}


@pytest.mark.parametrize("title", CASES)
def test_findings_are_those_marked(title):
    lines = enumerate(CASES[title].splitlines(), 1)
    marked = [(number, *match.groups()) for number, line in lines if (match := re.search(r"// ([\w-]+) (\w+)$", line))]
    assert [(each.line, each.rule, each.entity.name) for each in findings(CASES[title])] == marked


@needs_gcc
@pytest.mark.parametrize("title", [title for title, code in CASES.items() if "gcc: cannot know" not in code])
def test_conditions_agree_with_gcc(title, tmp_path):
    code = CASES[title]
    theirs = [analysed(code, on, tmp_path) for on in configurations(code)]
    found, always = findings(code), set.intersection(*theirs)
    assert [rules_in(found, on) for on in configurations(code)] == [rules - always for rules in theirs]


MEMBERS = """
#include <stdlib.h>
struct session { char *name, *key; };
void session_start(struct session *session) {
    session->name = malloc(8);
%s
}
void session_free(struct session *session) {
    free(session->name);
%s
    free(session);
}
int main(void) {
    for (int i = 0; i < 9; i++) {
        struct session *session = calloc(1, sizeof *session);
        session_start(session);
        session_free(session);
    }
    return 0;
}
"""
FILL, RELEASE = "session->key = malloc(8);", "free(session->key);"


def guarded(statement):
    return f"#ifdef A\n{statement}\n#endif"


@needs_gcc
@pytest.mark.parametrize(
    ("fill", "release", "leaking"),
    [(FILL, guarded(RELEASE), [set()]), (guarded(FILL), "", [{"A"}]), (guarded(FILL), guarded(RELEASE), [])],
)
def test_members_leak_where_the_sanitizer_says(fill, release, leaking, tmp_path):
    code = MEMBERS % (fill, release)
    found = findings(code)
    assert [on for on in configurations(code) if rules_in(found, on)] == leaking
    assert [(each.entity.name, each.entity.scope) for each in found] == [("key", "session")] * len(leaking)
    for on in configurations(code):
        gcc(code, on, "-fsanitize=leak", "-o", "program", cwd=tmp_path)
        report = subprocess.run([tmp_path / "program"], capture_output=True, text=True).stderr
        assert ("detected memory leaks" in report) == (on in leaking), report


def test_a_member_that_is_initialised_needs_its_counterpart():
    code = """
    struct lock { int held; };
    struct table { struct lock first, second; };
    void lock_init(struct lock *), lock_free(struct lock *);
    void table_init(struct table *table) {
        lock_init(&table->first);
    #ifdef A
        lock_init(&table->second);
    #endif
    }
    void table_free(struct table *table) {
        lock_free(&table->first);
    #ifdef A
        %s(&table->second);
    #endif
    }
    """
    assert [(each.rule, each.entity.name) for each in findings(code % "lock_init")] == [("leak", "second")]
    assert not findings(code % "lock_free")


def test_settings_name_a_pair():
    code = """
    int *borrow(void);
    void give_back(int *);
    void f(void) {
        int *slot = borrow();
        give_back(slot);
    #ifdef A
        *slot = 0;
    #endif
    }
    """
    assert not findings(code)
    assert [each.rule for each in findings(code, allocators={"borrow": "give_back"})] == ["use-after-free"]


def test_a_pointer_that_escapes_is_a_doubt():
    code = "void use(int *);\nvoid f(int *given) {\nint *table = 0;\n#ifdef A\ntable = given;\n#endif\nuse(table);\n}\n"
    found = evidence(code)
    assert [each.rule for each, _ in found.findings if each.rule in GCC_WARNINGS] == []
    assert [(each.rule, each.entity.name, each.line) for each in found.doubts] == [(6, "table", 7)]
    assert found.doubts[0].condition is parse_condition("!defined(A)")


def test_a_fault_that_the_model_rules_out_is_silent():
    code = CASES["uninitialized: needs two options"]
    assert findings(code)
    assert not findings(code, constraints=("!defined(A) || defined(B)",))


def test_many_options_around_one_fault():
    others = "".join(f"#ifdef OTHER_{n}\nif (get()) return {n};\n#endif\n" for n in range(20))
    code = f"{PRELUDE}int f(void) {{\nint size;\n{others}#ifdef A\nsize = 1;\n#endif\nreturn size;\n}}\n"
    assert [each.condition for each in findings(code)] == ["!defined(A)"]


@pytest.mark.parametrize(
    ("body", "rules"),
    [
        ("int *p = new int;\n#ifdef A\ndelete p;\n#endif\n", ["leak"]),
        ("int n;\n#ifdef A\nn = 1;\n#endif\nby_value(n);", ["uninitialized"]),
        ("int n;\n#ifdef A\nn = 1;\n#endif\nby_reference(n);", []),
        ("int n;\n#ifdef A\nn = 1;\n#else\nauto set = [&] { n = 2; };\nset();\n#endif\nby_value(n);", []),
    ],
)
def test_cpp(body, rules):
    code = f"void by_value(int);\nvoid by_reference(int &);\nvoid f() {{\n{body}\n}}\n"
    assert [each.rule for each in findings(code, "a.cpp")] == rules


def test_a_macro_that_we_lack_may_steer():
    code = "void f(void) {\nchar *text = malloc(8);\n%s { free(text); }\n#ifdef A\n%s { free(text); }\n#endif\n}\n"
    assert [each.rule for each in findings(PRELUDE + code % ("", ""))] == ["double-free"]
    assert not findings(PRELUDE + code % ("IF_WIDE", "ELSE_NARROW"))


def test_an_unknown_function_allocates_only_if_its_result_is_always_freed():
    code = "int *find(void);\nvoid item_free(int *);\nint f(int n) {\nint *item = find();\n%s\nreturn 0;\n}\n"
    assert not findings(code % guarded("item_free(item);"))
    assert [each.rule for each in findings(code % f"{guarded('if (n) return 1;')}\nitem_free(item);")] == ["leak"]


def test_a_constant_that_we_lack_has_no_size():
    code = "int f(int *given) {\nint *table = 0, size = %s;\nif (size < 99) table = given;\n%s\nreturn 0;\n}\n"
    use = guarded("if (size < 99 || size - 1 > 999) return *table;")
    assert [each.rule for each in findings(code % ("4096", use))] == ["null-dereference"]
    assert not findings(code % ("PAGE_BYTES", use))
