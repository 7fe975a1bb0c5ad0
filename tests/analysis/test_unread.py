"""Whatever a change bears on is reviewed, or else the review says that it was not."""

import json

import pytest
from kit import brief, checked, files, function, under

from copro_bot import hook, limits

GUARDED, ALWAYS = under("TLS", "static int timeout;"), "static int timeout;\n"
USE, NO_USE = function("timeout++;"), function("")
FOUND = [("undeclared", "timeout", "!defined(TLS)")]
SWITCH = "TLS ?= yes\nifeq ($(TLS),yes)\nCFLAGS += -DTLS\nendif\n"
PADDING = {"large": f"/*{'x' * limits.FILE_BYTES}*/\n", "deep": "#if 1\n" * 300 + "#endif\n" * 300, "lost": ""}


def reviewed(repo, before, after, lost=None):
    repo.commit(before)
    repo.commit(after)
    if lost:
        name = repo.git("rev-parse", f"HEAD:{lost}")
        (repo.path / ".git/objects" / name[:2] / name[2:]).unlink()
    report = json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)
    return report["partial"], [each["path"] for each in report["skipped"]]


@pytest.mark.parametrize("flaw", PADDING)
def test_an_untouched_header_that_cannot_be_read_is_listed(repo, flaw):
    before = files(opt_h=GUARDED + PADDING[flaw], a_c='#include "opt.h"\n' + NO_USE)
    after = files(a_c='#include "opt.h"\n' + USE)
    assert reviewed(repo, before, after, "opt.h" * (flaw == "lost")) == (True, ["opt.h"])


@pytest.mark.parametrize("flaw", PADDING)
def test_an_untouched_user_that_cannot_be_read_is_listed(repo, flaw):
    before = files(opt_h=ALWAYS, a_c='#include "opt.h"\n' + USE + PADDING[flaw])
    assert reviewed(repo, before, files(opt_h=GUARDED), "a.c" * (flaw == "lost")) == (True, ["a.c"])


@pytest.mark.parametrize("flaw", ["large", "deep"])
def test_an_unreadable_file_that_the_change_does_not_bear_on_is_not(repo, flaw):
    before = files(opt_h=ALWAYS, a_c='#include "opt.h"\n' + NO_USE, table_c=PADDING[flaw])
    assert reviewed(repo, before, files(opt_h=GUARDED)) == (False, [])


@pytest.mark.parametrize(("neighbour", "is_partial"), [("", False), ('#include "../opt.h"\n' + USE, True)])
def test_a_missing_file_elsewhere_makes_a_review_partial_only_beside_a_user(repo, neighbour, is_partial):
    before = files(opt_h=ALWAYS) | {"logo/data.c": "int data;\n", "logo/draw.c": neighbour}
    assert reviewed(repo, before, files(opt_h=GUARDED), "logo/data.c") == (is_partial, ["logo/data.c"])


def test_a_header_that_the_tree_never_had_is_not():
    head = '#include "sdk.h"\n#ifdef USER_HEADER\n#include USER_HEADER\n#endif\n'
    review = checked(head, head + NO_USE)
    assert (review.partial, review.skipped) == (False, ())


@pytest.mark.parametrize("name", ["body.tbl", "body", "body.md"])
@pytest.mark.parametrize("include", ['#include "{}"\n', '#define BODY "{}"\n#include BODY\n'])
def test_a_file_is_code_if_something_includes_it(name, include):
    host = files(a_c=include.format(name))
    assert brief(checked(host | {name: GUARDED + NO_USE}, host | {name: GUARDED + USE}).findings) == FOUND
    alone = checked({"a.c": "", name: GUARDED + NO_USE}, {"a.c": "", name: GUARDED + USE})
    assert (alone.findings, alone.stats.lines) == ((), 0)


def test_a_header_reaches_its_users_in_included_files_of_any_name():
    tree = {"a.c": '#include "opt.h"\n#include "outer.x"\n', "outer.x": '#include "inner.x"\n', "inner.x": USE}
    assert brief(checked(tree | files(opt_h=ALWAYS), tree | files(opt_h=GUARDED)).findings) == FOUND


@pytest.mark.parametrize("name", ["net.CPP", "net.cppm"])
def test_every_ending_of_a_source_file_counts(name):
    build = {"CMakeLists.txt": f"project(p CXX)\nadd_library(p {name})\n"}
    assert brief(checked(build | {name: GUARDED + NO_USE}, build | {name: GUARDED + USE}).findings) == FOUND


@pytest.mark.parametrize(("line", "errors"), [("import util;", 0), ("module net;", 0), ("export module net;", 1)])
def test_a_module_that_is_imported_may_declare_any_name(line, errors):
    review = checked({"a.cppm": line}, {"a.cppm": line + under("X", function("helper();"))})
    assert sum(each.severity == "error" for each in review.findings) == errors


@pytest.mark.parametrize("name", ["Make.defs", "Makerules", "rules.txt", "rules.inc"])
def test_a_file_is_a_build_file_if_the_build_reads_it(name):
    tree = {"Makefile": f"include {name}\nnet: net.o\n", "net.c": GUARDED + USE}
    assert brief(checked(tree | {name: "CFLAGS += -DTLS\n"}, tree | {name: SWITCH}).findings) == FOUND


def test_a_menu_that_kconfig_sources_is_one():
    code = under("CONFIG_TLS", ALWAYS) + under("CONFIG_NET", USE)
    tree = {"Kconfig": 'source "net.opts"\n', "Makefile": "obj-y += a.o\n", "a.c": code}
    menu = 'config TLS\n\tbool "tls"\nconfig NET\n\tbool "net"\n'
    review = checked(tree | {"net.opts": menu + "\tselect TLS\n"}, tree | {"net.opts": menu})
    assert brief(review.findings) == [("undeclared", "timeout", "defined(CONFIG_NET) && !defined(CONFIG_TLS)")]


def test_the_target_of_a_linked_build_file_is_one(repo):
    (repo.path / "config.mk").symlink_to("linux.cfg")
    repo.commit({"Makefile": "include config.mk\nnet: net.o\n", "net.c": GUARDED + USE, "linux.cfg": "CFLAGS += -DTLS"})
    repo.commit({"linux.cfg": SWITCH})
    assert "`timeout` is not declared" in repo.bot("check", "HEAD").stdout


@pytest.mark.parametrize(
    ("test", "is_said"), [("!defined(X)", True), ("X > 1", True), ("X", False), ("0", False), ("NOTYET", False)]
)
def test_lines_that_a_constant_of_the_build_compiles_out_are_counted(test, is_said):
    build = {"CMakeLists.txt": "project(p C)\nadd_definitions(-DX)\nadd_executable(p a.c)\n"}
    review = checked(*(build | files(a_c=under(test, f"int {name};")) for name in "ab"))
    assert any(each.startswith("Not checked: 1 changed line, from a.c:3") for each in review.notices) == is_said


@pytest.mark.parametrize(
    ("lines", "is_quick"),
    [
        ({"Makefile": "EXTRA_DIST = LICENSE notes.txt\ninclude other.txt\n"}, True),
        ({"Makefile": "-include doc/notes.txt\n"}, False),
        ({"Makefile": "PART := notes.txt\ninclude $(PART)\n"}, False),
        ({"Makefile": "include $(NAME).txt\n"}, False),
        ({"CMakeLists.txt": "FILE(STRINGS notes.txt version)\n"}, False),
        ({"a.c": '#  include "notes.txt"\n'}, False),
        ("link", False),
    ],
)
@pytest.mark.parametrize("is_searched_before", [False, True])
def test_the_hook_leaves_at_once_only_if_nothing_reads_the_document(
    repo, monkeypatch, lines, is_quick, is_searched_before
):
    monkeypatch.chdir(repo.path)
    repo.commit({"notes.txt": "0\n"})
    if is_searched_before:
        repo.stage({"notes.txt": "1\n"})
        assert hook.has_nothing_to_review(["check"])
    if lines == "link":
        (repo.path / "config.mk").symlink_to("notes.txt")
    repo.commit({} if lines == "link" else lines)
    repo.stage({"notes.txt": "2\n"})
    assert [hook.has_nothing_to_review(["check"]) for _ in range(2)] == [is_quick] * 2


def test_the_hook_refuses_a_fault_in_an_included_document(repo):
    repo.commit({"a.c": '#include "body.txt"\n', "body.txt": GUARDED + NO_USE})
    repo.stage({"body.txt": GUARDED + USE})
    assert repo.bot("check", env={"PRE_COMMIT": "1"}).returncode == 1
