"""Includes that mean another header on each board, port or variant."""

import json
import subprocess

import pytest
from kit import checked, gcc, scanned, tree, under, write

from copro_bot.cli import main
from copro_bot.recipe.recipes import Recipes
from copro_bot.settings import Settings

MAKEFILE = "BOARD ?= red\nCFLAGS += -Iboards/$(BOARD)\nall: family.o\n"
BOARDS = {
    "Makefile": MAKEFILE,
    "boards/blue/board.h": "#define LED 2\n",
    "boards/red/board.h": "#define LED 1\n#define CONSOLE 9\n",
}


def user(body, header='"board.h"'):
    return f"#include {header}\nint start(void)\n{{\n{body}\nreturn LED;\n}}\n"


def added(rest, body, path="family.c", header='"board.h"', **settings):
    return checked(rest | {path: user("", header)}, rest | {path: user(body, header)}, **settings)


def alarms(review):
    return [(each.severity, each.entity.name, each.base) for each in review.findings if each.severity != "note"]


def fails(command, folder):
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True).returncode != 0


def test_the_board_that_lacks_a_macro_is_named_and_its_command_fails(tmp_path):
    after = BOARDS | {"family.c": user("if (CONSOLE) return 0;")}
    review = Recipes(tree(after), Settings()).added_to(added(BOARDS, "if (CONSOLE) return 0;"))
    assert alarms(review) == [("error", "CONSOLE", "blue")]
    assert review.findings[0].message == "`CONSOLE` is not declared (on blue)"
    first = review.configurations[0]
    assert (first.base, first.findings, first.changes) == ("blue", (review.findings[0].id,), {})
    write(tmp_path, after)
    assert fails(first.command, tmp_path)
    assert not fails("make", tmp_path)


def test_the_macro_that_a_board_lacks_is_named():
    rest = BOARDS | {"io.h": '#include "board.h"\n#ifdef CONSOLE\nvoid say(void);\n#endif\n'}
    review = added(rest, "say();", header='"io.h"')
    assert review.findings[0].when == "building for blue, which lacks CONSOLE"
    assert review.configurations[0].options == {"CONSOLE": False}


def test_a_use_under_the_boards_own_macro_is_sound():
    assert not added(BOARDS, "#ifdef CONSOLE\nif (CONSOLE) return 0;\n#endif").findings


def test_a_macro_that_a_board_loses_breaks_the_shared_code():
    before = BOARDS | {"family.c": user("")}
    assert alarms(checked(before, before | {"boards/blue/board.h": "#define LAMP 2\n"})) == [("error", "LED", "blue")]


def test_a_new_board_does_not_make_an_old_fault_new():
    before = BOARDS | {"family.c": user("if (CONSOLE) return 0;")}
    assert not alarms(checked(before, before | {"boards/amber/board.h": BOARDS["boards/red/board.h"]}))


@pytest.mark.parametrize(
    ("more", "body"),
    [
        ({"boards/red/board.mk": "CFLAGS += -DWIRED\n"}, "#ifdef WIRED\nif (CONSOLE) return 0;\n#endif"),
        ({"boards/red/board.mk": "OBJECTS += family.o\n"}, "if (CONSOLE) return 0;"),
        ({"Makefile": ""}, "if (CONSOLE) return 0;"),
    ],
    ids=["the board passes the guard", "the board lists the file", "no build picks a board"],
)
def test_it_is_no_error_where_the_boards_build_may_differ_in_more(more, body):
    assert alarms(added(BOARDS | more, body)) == [("warning", "CONSOLE", "blue")]


def test_boards_are_read_where_the_makefile_has_no_default_but_not_where_it_looks_elsewhere():
    unset = BOARDS | {"Makefile": MAKEFILE.replace("BOARD ?= red\n", "")}
    assert alarms(added(unset, "if (CONSOLE) return 0;")) == [("error", "CONSOLE", "blue")]
    sdk = BOARDS | {"Makefile": "CFLAGS += -I/opt/sdk\nall: family.o\n# cp boards/$(BOARD) /opt/sdk\n"}
    assert not alarms(added(sdk, "if (CONSOLE) return 0;"))


def test_the_users_include_path_settles_the_board():
    assert not added(BOARDS, "if (CONSOLE) return 0;", include_dirs=("boards/red",)).findings


def test_headers_that_only_share_a_name_are_no_boards():
    headers = {"net/board.h": "#define LED 1\n#define CONSOLE 2\n", "chess/board.h": "#define SQUARES 64\n"}
    assert not added(headers, "if (CONSOLE) return 0;").findings


def test_among_hundreds_of_boards_those_that_lack_it_are_counted():
    lacking = (7, 70, 170, 171, 172, 173)
    boards = {
        f"boards/b{number:03}/board.h": f"#define LED {number}\n" + "#define CONSOLE 1\n" * (number not in lacking)
        for number in range(200)
    }
    [finding] = added(boards | {"Makefile": MAKEFILE.replace("red", "b000")}, "if (CONSOLE) return 0;").findings
    assert (finding.severity, finding.base) == ("error", "b007")
    assert finding.message.endswith("(on b007, b070, b170, b171 and 2 more)")


@pytest.mark.parametrize(("growth", "bases"), [("( 1 )", ["b17"]), ("( -1 )", [])])
def test_among_many_boards_the_one_whose_value_compiles_a_line_is_read(growth, bases):
    boards = {f"boards/b{number:02}/board.h": "#define LED 1\n#define GROWTH ( -1 )\n" for number in range(20)}
    boards["boards/b17/board.h"] = f"#define LED 1\n#define GROWTH {growth}\n"
    review = added(boards | {"Makefile": MAKEFILE.replace("red", "b00")}, under("GROWTH > 0", "(void)LED;"))
    assert [each.base for each in review.configurations] == bases


PORTS = {
    "core.h": '#include "port.h"\n#ifndef GUARDED\n#define GUARDED 0\n#endif\nint regions(void);\n',
    "core.c": '#include "core.h"\n#if GUARDED\nint regions(void) { return 8; }\n#endif\n',
    "ports/elm/port.h": "#define LED 1\n",
    "ports/oak/port.h": "#define LED 2\n#define GUARDED 1\n#ifdef FAST\nint burst(void);\n#endif\n",
}


def test_a_ports_file_is_read_with_its_own_header():
    review = added(PORTS, "burst();", "ports/oak/start.c", '"core.h"')
    assert alarms(review) == [("error", "burst", "oak")]
    assert review.findings[0].witness == {"FAST": False}
    assert review.configurations[0].base == "oak"


def test_a_port_links_with_the_core_as_its_own_header_sets_it_up(tmp_path):
    assert not added(PORTS, "regions();", "ports/oak/start.c", '"core.h"').findings
    write(tmp_path, PORTS | {"ports/oak/start.c": user("regions();", '"core.h"')})
    link = ("-Iports/oak", "-shared", "-fPIC", "-Wl,--no-undefined", "core.c", "ports/oak/start.c")
    assert not gcc(tmp_path, {}, *link)


def test_each_changed_port_is_ranked():
    paths = ("ports/elm/start.c", "ports/oak/start.c")
    before, after = (PORTS | dict.fromkeys(paths, user(body, '"core.h"')) for body in ("", "(void)0;"))
    assert sorted(each.base for each in checked(before, after).configurations) == ["elm", "oak"]


def test_a_second_header_comes_from_the_same_board():
    ports = {
        "ports/elm/cpu.h": "#define LED 1\n#define WIDE 1\n",
        "ports/elm/lock.h": "void lock(void);\nvoid lock_wide(void);\n",
        "ports/oak/cpu.h": "#define LED 2\n",
        "ports/oak/lock.h": "void lock(void);\n",
        "both.h": '#include "cpu.h"\n#include "lock.h"\n',
    }
    assert not added(ports, "#ifdef WIDE\nlock_wide();\n#endif", header='"both.h"').findings
    assert [each.base for each in added(ports, "lock_wide();", header='"both.h"').findings] == ["oak"]


VARIANTS = {"variants/maxi.h": "#define LED 1\n#define CONSOLE 2\n", "variants/mini.h": "#define LED 3\n"}


def test_a_variant_that_is_copied_into_place(tmp_path):
    rest = VARIANTS | {".gitignore": "/machine.h\n", "Makefile": "all: family.o\n"}
    after = rest | {"family.c": user("if (CONSOLE) return 0;", '"machine.h"')}
    review = Recipes(tree(after), Settings()).added_to(added(rest, "if (CONSOLE) return 0;", header='"machine.h"'))
    assert alarms(review) == [("error", "CONSOLE", "mini")]
    write(tmp_path, after)
    assert fails(review.findings[0].command, tmp_path)
    assert not fails(review.findings[0].command.replace("mini", "maxi"), tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_variants_as_windows_saves_them(encoding):
    texts = VARIANTS | {".gitignore": "machine.h\n"}
    rest = {path: text.replace("\n", "\r\n").encode(encoding) for path, text in texts.items()}
    assert alarms(added(rest, "if (CONSOLE) return 0;", header='"machine.h"')) == [("error", "CONSOLE", "mini")]


def test_a_variant_that_a_macro_of_the_build_names():
    rest = VARIANTS | {"build.sh": 'cc -DMACHINE="\\"variants/$1.h\\"" -c family.c\n'}
    assert alarms(added(rest, "if (CONSOLE) return 0;", header="MACHINE")) == [("error", "CONSOLE", "mini")]


def test_a_missing_header_is_not_taken_for_a_variant_without_a_sign():
    assert not alarms(added(VARIANTS, "if (CONSOLE) return 0;", header='"sdk.h"'))


def test_a_changed_variant_is_read_where_it_is_put():
    before = VARIANTS | {".gitignore": "machine.h\n", "family.c": user("", '"machine.h"')}
    before |= {path: f"{text}#define FAN 1\n" for path, text in VARIANTS.items()}
    assert alarms(checked(before, before | {"variants/mini.h": "#define FAN 1\n"})) == [("error", "LED", "mini")]


LIBRARY = {
    "src/options.h": '#include "own.h"\n#ifndef SERVER\n#define SERVER 0\n#endif\n',
    "src/serve.c": '#include "options.h"\n#if SERVER\nint port;\n#endif\nint serve(void) { return port; }\n',
    "examples/client/own.h": "#define SERVER 0\n",
    "examples/server/own.h": "#define SERVER 1\n",
    "glue/someos/own.h": "#define SERVER 1\n",
}


def test_a_library_is_read_for_any_settings_of_its_users():
    [finding] = scanned(LIBRARY).findings
    assert (finding.witness, finding.base) == ({"SERVER": 0}, "default")


def test_an_example_is_read_with_its_own_settings():
    main = '#include "../../src/options.h"\n#if SERVER\nint n;\n#endif\nint main(void) { return n; }\n'
    assert [each.path for each in scanned(LIBRARY | {"examples/server/main.c": main}).findings] == ["src/serve.c"]


def test_a_switch_of_the_build_that_moves_the_include_path():
    makefile = (
        "ifeq ($(SMALL),1)\nCFLAGS += -Iboards/blue\nelse\nCFLAGS += -Iboards/red -DWIRED\nendif\nall: family.o\n"
    )
    rest = BOARDS | {"Makefile": makefile}
    assert not added(rest, "#ifdef WIRED\nif (CONSOLE) return 0;\n#endif").findings
    [finding] = (
        Recipes(tree(rest | {"family.c": ""}), Settings()).added_to(added(rest, "if (CONSOLE) return 0;")).findings
    )
    assert (finding.severity, finding.command) == ("error", "make -B SMALL=1")


def test_the_builds_command_lists_the_boards(tmp_path, capsys):
    write(tmp_path, BOARDS | {"family.c": user("")})
    assert main(["builds", str(tmp_path), "--format", "json"]) == 0
    [entry] = json.loads(capsys.readouterr().out)["boards"]
    assert (entry["include"], [each["name"] for each in entry["boards"]]) == ("board.h", ["red", "blue"])


def test_a_macro_that_only_says_that_a_port_was_read_is_no_option():
    ports = PORTS | {"core.h": '#ifndef LED\n#include "port.h"\n#endif\n'}
    [finding] = added(ports, "burst();", "ports/oak/start.c", '"core.h"').findings
    assert finding.condition == "!defined(FAST)"


def test_an_old_error_in_one_port_does_not_excuse_a_new_one_in_another():
    ports = PORTS | {"ports/elm/port.h": PORTS["ports/oak/port.h"]}
    before = ports | {"ports/elm/start.c": user("burst();", '"core.h"'), "ports/oak/start.c": user("", '"core.h"')}
    after = before | dict.fromkeys(("ports/elm/start.c", "ports/oak/start.c"), user("burst(); ;", '"core.h"'))
    assert alarms(checked(before, after)) == [("error", "burst", "oak")]


def test_the_checks_of_one_port_do_not_bind_another():
    def checks(*names):
        return "".join(f"#ifdef {name}\n#error no\n#endif\n" for name in (*names, *(f"OLD{n}" for n in range(8))))

    source = '#include "check.h"\n#ifndef SMALL\nint n;\n#endif\n'
    ports = {"elm/check.h": checks("SMALL"), "elm/a.c": source, "oak/check.h": checks()}
    assert [each.path for each in scanned(ports | {"oak/a.c": f"{source}int *p = &n;\n"}).findings] == ["oak/a.c"]


def test_an_old_fault_that_spreads_to_another_board_is_new():
    headers = {"red": "", "green": "#define CONSOLE 9\n", "blue": "#define CONSOLE 9\n#define MODEM 1\n"}
    rest = {"Makefile": MAKEFILE} | {
        f"boards/{name}/board.h": f"#define LED 1\n{text}" for name, text in headers.items()
    }

    def program(guard):
        body = f"#ifdef {guard}\nint ready = 1;\n#endif\nif (ready) return 0;"
        return rest | {"family.c": user(body)}

    assert alarms(checked(program("CONSOLE"), program("MODEM"))) == [("error", "ready", "green")]


def test_modules_whose_headers_only_share_a_name_are_no_ports():
    modules = {"net/include/util.h": "#define LED 1\n#ifdef FAST\nint burst(void);\n#endif\n"}
    review = added(modules | {"chess/include/util.h": "#define SQUARES 64\n"}, "burst();", "net/a.c", '"util.h"')
    assert alarms(review) == [("error", "burst", "default")]


def test_a_template_among_many_ports_does_not_make_them_settings_headers():
    ports = {f"ports/p{number}/port.h": PORTS["ports/oak/port.h"] for number in range(14)}
    rest = ports | {"core.h": PORTS["core.h"], "ports/template/port.h": "#define GUARDED 0\n"}
    assert alarms(added(rest, "burst();", "ports/p3/start.c", '"core.h"')) == [("error", "burst", "p3")]


def test_a_header_and_its_namesake_in_a_folder_below_are_no_boards():
    sources = {"Makefile": "p: src/io/a.o\n\t$(CC) -o $@ $^\nsrc/%.o: CFLAGS = -Isrc\n# src/$(PACKAGE)\n"}
    sources |= {"src/clock.h": "int now(void);\n", "src/event/clock.h": "struct timer;\n"}
    code = '#include "clock.h"' + under("A", "int x;") + "int f(void) { return x + now(); }\n"
    assert [each.board for each in scanned(sources | {"src/io/a.c": code}).findings] == [None]
