"""The changed files, compiled under configurations that each test gives, so that the ranking plays no part."""

import json
import shutil
from dataclasses import replace

import pytest
from kit import change_between, checked, tree

from copro_bot.analysis.stages import Stages
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.model.rule import macros_of, switches_of
from copro_bot.recipe.description import completed
from copro_bot.results import Board, Configuration, Review
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.cache import open_cache
from copro_bot.trial.compiler import Toolbox

SOUND = "struct point { int x; };\nint f(struct point p)\n{\n#ifdef WIDE\n    return p.x;\n#endif\n    return p.x;\n}\n"
WRONG_TYPE = SOUND.replace("return p.x;", "return p;", 1)
MAKEFILE = "CFLAGS = -Wall {}\nifeq ($(WIDE),yes)\nCFLAGS += -DWIDE\nendif\nall: a.o\n"
CMAKE = """project(p C)
option(WIDE "" OFF)
include(CheckIncludeFile)
check_include_file(no/such.h HAVE_NO_SUCH_H)
execute_process(COMMAND date OUTPUT_VARIABLE DAY)
configure_file(made.h.in made.h)
add_library(p a.c)
target_include_directories(p PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
"""


@pytest.fixture(autouse=True, params=["gcc"])
def compiler(request, monkeypatch):
    if not shutil.which(request.param):
        pytest.skip(f"{request.param} is not installed")
    monkeypatch.setenv("CC", request.param)


each_compiler = pytest.mark.parametrize("compiler", ["gcc", "clang"], indirect=True)


def tried(review, changes, run=None, **settings):
    stages = Stages(None, Settings(**settings), (run or Run()).begun(), confirm=True)
    return stages.after_reading(review, changes, stages.settings)


def compiled(before, after, options=None, both=None, findings=(), parents=(), run=None, item=None, **settings):
    sides = [{"a.c": side} if isinstance(side, str) else side for side in (after, before, *parents)]
    head, *bases = (tree((both or {}) | side) for side in sides)
    model = FeatureModel(head, Settings())
    whole = completed(model, {"WIDE": True} if options is None else options, {})
    changes, switches = model.space().changes(whole), switches_of(whole)
    ranked = Configuration(1, 1, macros_of(whole), changes=changes, switches=switches, **(item or {}))
    return tried(
        Review(findings, configurations=(ranked,)), [change_between(base, head) for base in bases], run, **settings
    )


def said(*args, **fields):
    review = compiled(*args, **fields)
    return [f"{each.path}:{each.line} {each.severity} {each.rule}" for each in review.findings] + list(review.notices)


def wide(code):
    return f"#ifdef WIDE\n{code}\n#endif\n"


@each_compiler
def test_a_new_error_is_a_finding_with_the_configuration_and_its_command():
    review = compiled(SOUND, WRONG_TYPE, both={"Makefile": MAKEFILE.format("")})
    [finding] = review.findings
    assert (finding.rule, finding.severity, finding.line, finding.condition) == (
        "compiler",
        "error",
        5,
        "defined(WIDE)",
    )
    assert "incompatible" in finding.message and finding.command == "make -B WIDE=yes"
    assert review.configurations[0].findings == (finding.id,)


@each_compiler
@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("int g(struct point p) { return p.y; }", "error undeclared"),
        ("int g(void) { return f(); }", "error arguments"),
        ("int g(void) { return 1 }", "error syntax"),
        ("int f(struct point p) { return p.x; }", "error duplicate"),
        ("static int g(void) { return 1; }", "warning unused"),
        ("int g(int a) { if (a) return 1; }", "warning missing-return"),
        ("int g(int a) { if (a = 2) return 1; return 0; }", "warning compiler"),
    ],
)
def test_a_diagnostic_goes_under_the_rule_that_it_belongs_to(code, expected):
    assert said(SOUND + "int y;\n", SOUND + wide(code))[0] == f"a.c:10 {expected}"


def test_what_the_default_build_shows_too_is_left_to_it():
    assert said(SOUND, SOUND.replace("#endif\n    return p.x", "#endif\n    return p")) == []


def test_a_macro_that_is_passed_by_hand_may_be_on_for_the_author():
    before, after = (text.replace("#ifdef", "#ifndef") for text in (SOUND, WRONG_TYPE))
    [finding] = compiled(before, after, {"WIDE": False}).findings
    assert (finding.line, finding.condition) == (5, "!defined(WIDE)")
    assert said(before, after, {"WIDE": False}, {"Makefile": MAKEFILE.format("")}) == []


def test_a_diagnostic_that_only_moved_is_not_new():
    old, other = wide("int g(int a) { if (a) return 1; }"), wide("int h(int b) { if (b) return 2; }")
    assert said(old + SOUND, SOUND + old) == []
    assert said(old + SOUND, SOUND + old.replace("g(", "renamed(")) == []
    assert said({"a.c": SOUND, "b.c": f"int b;\n{old}"}, {"a.c": SOUND + old, "b.c": "int b;\n"}) == []
    assert said(old, other + old) == ["a.c:2 warning missing-return"]


def test_a_warning_that_has_piled_up_is_not_news():
    def unused(count):
        return SOUND + wide("\n".join(f"static int unused_{number};" for number in range(count)))

    assert (said(unused(2), unused(3)), said(unused(3), unused(4))) == (["a.c:12 warning unused"], [])


def test_a_call_into_a_library_that_the_configuration_does_not_link():
    files = {"CMakeLists.txt": 'project(p C)\noption(ZIP "" ON)\nadd_executable(p a.c b.c)\nif(ZIP)\n'}
    files["CMakeLists.txt"] += "target_link_libraries(p squeeze)\nadd_definitions(-DZIP)\nendif()\n"
    files["b.c"] = "int own(void) { return 0; }\n"
    before = "int squeeze(void), own(void), getchar(void);\nint main(void) {\n return 0; }\n"

    def calling(old, new):
        return said(before.replace("0", old), before.replace("0", new), {"ZIP": False}, files)

    assert calling("0", "squeeze()") == ["a.c:3 error undefined"]
    assert calling("0", "own() + getchar()") == calling("squeeze()", "squeeze() + 1") == []
    assert calling("0", "0\n#ifdef ZIP\n+ squeeze()\n#endif\n") == []


def test_a_new_program_that_includes_a_source_file_and_lacks_what_that_needs():
    script = 'project(p C)\noption(WIDE "" OFF)\nif(WIDE)\nadd_definitions(-DWIDE)\nendif()\n'
    script += "add_executable(p main.c ask.c widen.c)\n"
    files = {"main.c": "int main(void) { return 0; }\n", "widen.c": "int widen(void) { return 1; }\n"}
    files["ask.c"] = "int ask(void) {\n" + wide("int widen(void);\n if (widen()) return 1;") + "return 0; }\n"

    def linking(sources):
        added = {"try.c": '#include "ask.c"\nint main(void) { return ask(); }\n'}
        added["CMakeLists.txt"] = f"{script}add_executable(try {sources})\n"
        return said({"CMakeLists.txt": script}, added, both=files)

    assert (linking("try.c"), linking("try.c widen.c")) == (["ask.c:3 warning undefined"], [])


def test_a_file_is_optimised_where_an_option_decides_the_size_of_an_array():
    start = "#ifdef SMALL\n#define SLOTS 1\n#else\n#define SLOTS 8\n#endif\nint slots[SLOTS], plain[8];\n"

    def reviewed(expression):
        before, after = (f"{start}int f(void) {{\nreturn {each}; }}\n" for each in ("0", expression))
        review = tried(checked(before, after), [change_between(tree(before), tree(after))])
        return [each.resized for each in review.configurations if each.resized], [it.message for it in review.findings]

    resized, [message] = reviewed("slots[3]")
    assert resized == [("a.c",)] and "array-bounds" in message
    assert reviewed("slots[0]") == ([("a.c",)], [])
    assert reviewed("plain[3] + SLOTS") == ([], [])


def test_the_compiler_is_identified_once_for_each_cache(tmp_path, monkeypatch):
    run = Run(cache=open_cache(tmp_path))
    assert said(SOUND, WRONG_TYPE, run=run) == ["a.c:5 error compiler"]
    monkeypatch.setattr(Toolbox, "_identify", lambda *_: pytest.fail("it was asked again"))
    assert said(SOUND, WRONG_TYPE, run=run) == ["a.c:5 error compiler"]


def test_a_note_is_not_put_to_the_compiler():
    before = "int f(void) {\n#ifndef WIDE\nint t = 1;\nreturn t;\n#endif\nreturn 0;\n}\n"
    after = before.replace("return 0", "return t")
    [finding] = checked(before, after).findings
    change = change_between(tree(before), tree(after))
    reviews = (Review((replace(finding, severity=each),)) for each in ("error", "note"))
    assert [tried(each, [change]).findings[0].confirmation for each in reviews] == ["confirmed", None]


def test_in_a_merge_it_must_be_new_against_each_parent():
    assert said(SOUND, WRONG_TYPE, parents=[SOUND + "int more;\n"]) == ["a.c:5 error compiler"]
    assert compiled(SOUND, WRONG_TYPE, parents=[WRONG_TYPE + "int more;\n"]).findings == ()


@each_compiler
@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("#include <chip/sdk.h>", "the header chip/sdk.h is missing"),
        ("sdk_type handle;", "it did not compile here before the change either"),
        ('#error "not yet"', "an #error refuses it"),
    ],
)
def test_what_could_not_be_compiled_is_one_line_and_no_finding(start, reason):
    [notice] = said(wide(start) + SOUND, wide(start) + WRONG_TYPE)
    assert notice.startswith(f"Not compiled: a.c in configuration 1, because {reason}")


def test_another_platform_is_not_compiled_and_takes_no_line():
    before, after = (each.replace("WIDE", "_WIN32") for each in (SOUND, WRONG_TYPE))
    assert said(before, after, {"_WIN32": True}) == []


def test_a_new_file_needs_some_configuration_that_compiles_it():
    assert said({}, WRONG_TYPE) == ["a.c:5 error compiler"]
    [notice] = said({}, wide("sdk_type handle;") + "#ifndef WIDE\nother_type handle;\n#endif\n")
    assert "it is new" in notice


def test_a_new_file_does_not_answer_for_the_warnings_of_an_old_header():
    header = {"old.h": wide("static int idle(void) { return 0; }")}
    assert said({}, '#include "old.h"\n' + wide("static int own;"), both=header) == ["a.c:3 warning unused"]


def test_a_macro_that_a_header_defines_by_default_is_left_to_it():
    start = "enum { KIND };\n#define KIND KIND\n"
    change = change_between(tree(start + SOUND), tree(start + WRONG_TYPE))
    ranked = Configuration(1, 1, {"WIDE": True, "KIND": True}, changes={"WIDE": True})
    review = tried(Review(configurations=(ranked,)), [change])
    assert [(each.line, each.rule) for each in review.findings] == [(7, "compiler")]


def test_the_consequences_of_an_error_are_not_findings():
    before = "typedef int size;\nint a, b;\n" + wide(
        "size g(size n) {\nsize m = n;\nreturn m; }\nint h(void) { return a\n+ b; }"
    )
    assert said(before, before.replace("typedef int size;", "")) == ["a.c:4 error undeclared"]
    assert said(before, before.replace("int a, b;", "")) == ["a.c:7 error undeclared", "a.c:8 error undeclared"]


def test_a_name_that_may_come_from_what_we_did_not_read_is_a_warning():
    after = SOUND + wide("int g(void) { return LEVEL; }")
    [finding] = compiled(SOUND, after, both={"rules.mk": "FLAGS = -DLEVEL=2\n"}).findings
    assert finding.severity == "warning" and finding.message.endswith("unless `rules.mk` defines it")
    assert said(SOUND, after) == ["a.c:10 warning undeclared"]
    assert said(SOUND, after, both={"other.h": "#define LEVEL 2\n"}) == ["a.c:10 error undeclared"]


def test_a_finding_of_the_rules_is_not_given_twice():
    before = "int f(void) {\n#ifndef WIDE\nint t = 1;\nreturn t;\n#endif\nreturn 0;\n}\n"
    after = before.replace("return 0", "return t")
    findings = checked(before, after).findings
    assert [each.id for each in compiled(before, after, findings=findings).findings] == [findings[0].id]


@pytest.mark.parametrize(("basis", "severity"), [("unread", "error"), ("unusual-flags", "warning")])
def test_the_compiler_settles_what_was_unread_but_not_what_people_pass(basis, severity):
    [found] = compiled(SOUND, WRONG_TYPE).findings
    doubted = replace(found, severity="warning", basis=basis, confirmation=None)
    assert [each.severity for each in compiled(SOUND, WRONG_TYPE, findings=(doubted,)).findings] == [severity]


def test_settings_and_comments_silence_it():
    assert said(SOUND, WRONG_TYPE, severities={"compiler": "off"}) == []
    assert said(SOUND, WRONG_TYPE, severities={"compiler": "warning"}) == ["a.c:5 warning compiler"]
    assert said(SOUND, WRONG_TYPE, exclude=("a.c",)) == []
    assert said(SOUND, WRONG_TYPE.replace("return p;", "return p; /* copro: ignore[compiler] */")) == []


@each_compiler
def test_the_warnings_are_the_builds_own():
    after = SOUND + wide("#if LEVEL\n#endif")
    assert said(SOUND, after, both={"Makefile": MAKEFILE.format("")}) == []
    flags = "-Werror -Wundef -Wthere-is-no-such-warning -Wl,--fatal-warnings"
    assert said(SOUND, after, both={"Makefile": MAKEFILE.format(flags)}) == ["a.c:10 warning compiler"]


def test_a_changed_header_is_compiled_through_the_includers_that_use_it():
    files = {f"src/{name}.c": f'#include "all.h"\nint {name};\n' for name in "abcdefxyz"}
    files |= {"src/all.h": '#include "api/point.h"\n', "src/m.c": '#include "all.h"\nint m(void) { return origin; }\n'}
    before, after = "extern int origin;\n", "#ifndef WIDE\nextern int origin;\n#endif\n"
    assert said({"lib/api/point.h": before}, {"lib/api/point.h": after}, both=files) == ["src/m.c:2 error undeclared"]


def test_generated_headers_are_written_from_the_build_files():
    template = "#cmakedefine WIDE\n#cmakedefine HAVE_NO_SUCH_H\n#define DAY @DAY@\ntypedef int from_template;\n"
    start = '#include "made.h"\n#ifdef HAVE_NO_SUCH_H\n#include <no/such.h>\n#endif\n'
    start += 'from_template t; char *d = "on " DAY;\n'
    files = {"CMakeLists.txt": CMAKE, "made.h.in": template}
    assert said(start + SOUND, start + WRONG_TYPE, both=files) == ["a.c:10 error compiler"]


def test_a_board_gives_its_header_and_only_a_warning():
    files = {"red/board.h": "typedef int pin;\n", "tan/board.h": "typedef struct { int n; } pin;\n"}
    before = '#include "board.h"\npin led;\n'
    after = before + wide("int lit(void) { return led; }")

    def on(name):
        return said(before, after, both=files, item={"base": name, "board": Board(name, name, f"{name}/board.h")})

    assert (on("red"), on("tan")) == ([], ["a.c:4 warning compiler"])


def test_nothing_from_outside_the_project_is_quoted(tmp_path):
    (tmp_path / "private").write_text("password hunter2;\n")
    [notice] = said(SOUND, wide(f'#include "{(tmp_path / "private").as_posix()}"') + SOUND)
    assert notice.endswith("it includes a file from outside the project.")


def test_a_spent_time_budget_is_said():
    [notice] = said(SOUND, WRONG_TYPE, run=Run(time_budget=1, started=1))
    assert "time budget ran out" in notice


class TestInTheHook:
    HOOK = (("GIT_INDEX_FILE", ".git/index"),)

    @pytest.fixture
    def check(self, repo):
        repo.commit({"a.c": SOUND})
        repo.stage({"a.c": WRONG_TYPE})
        return lambda *flags, **env: repo.bot("check", *flags, env=dict(self.HOOK, **env))

    def test_it_is_on_until_turned_off(self, repo, check):
        assert "a.c:5:12: error: incompatible" in check().stdout
        assert check("--no-confirm").returncode == repo.bot("check").returncode == 0
        repo.stage({".copro.toml": "confirm = false\n"})
        assert (check().returncode, check("--confirm").returncode) == (0, 1)

    def test_no_trouble_with_the_set_up_stops_a_commit(self, repo, check):
        result = check(CC="no-such-compiler")
        assert result.returncode == 0 and "no-such-compiler" not in result.stdout and "notice" not in result.stdout
        repo.write({"compile_commands.json": "{"})
        result = check()
        assert result.returncode == 0 and "is not a compilation database" in result.stdout

    def test_the_users_database_gives_the_flags_and_the_build_command_never_runs(self, repo, check, tmp_path):
        repo.stage(
            {"a.c": SOUND + wide("int g(int f) { return f; }"), ".copro.toml": f"build = 'touch {tmp_path}/ran'\n"}
        )
        repo.write(
            {
                "compile_commands.json": json.dumps(
                    [{"directory": ".", "file": "a.c", "command": "cc -Wmissing-prototypes"}]
                )
            }
        )
        assert "[-Wmissing-prototypes]" in check().stdout
        assert not (tmp_path / "ran").exists()


def test_a_macro_that_needs_a_value_and_was_given_as_a_plain_flag_is_no_fault():
    [notice] = said("", wide("int g(void) { return WIDE(2); }"))
    assert "WIDE needs a value" in notice
    [notice] = said("", wide('#define PATH WIDE "/a"\nchar *path = PATH;'))
    assert "WIDE needs a value" in notice
