"""Which of a project's environments a change is read for, and what is found in them."""

import pytest
from kit import checked, function, tree, under

from copro_bot.recipe.recipes import Recipes
from copro_bot.settings import Settings

INI = """
[platformio]
default_envs = big
[env]
framework = arduino
[env:big]
platform = espressif32
board = esp32dev
build_flags = -Ipins/big
build_src_filter = +<*> -<small/>
[env:big_too]
extends = env:big
[env:small]
platform = espressif8266
board = nodemcuv2
build_flags = -Ipins/small -DLEAN
"""
PROJECT = {
    "platformio.ini": INI,
    "src/chip.h": under("ESP32", "int touch(void);") + under("TINY", "#define LEAN") + "int blink(void);\n",
    "pins/big/pins.h": "#define LED 1\n#define FAN 2\n",
    "pins/small/pins.h": "#define LED 3\n",
}


def added(statement, path="src/main.c", head='#include "chip.h"\n'):
    before, after = (PROJECT | {path: head + function(each)} for each in ("", statement))
    return Recipes(tree(after), Settings()).added_to(checked(before, after))


def test_a_name_that_only_the_default_environment_declares():
    review = added("touch();")
    [finding] = review.findings
    assert (finding.severity, finding.base, finding.command) == ("error", "small", "pio run -e small")
    assert finding.message == "`touch` is not declared (on small)"
    first = review.configurations[0]
    assert (first.base, first.options["ESP32"], first.changes, first.command) == ("small", False, {}, finding.command)


def test_a_guarded_use_is_sound():
    assert not added(under("ESP32", "touch();")).findings


def test_lines_that_only_another_environment_compiles():
    assert [(each.base, each.entity.name) for each in added(under("ESP8266", "touch();")).findings] == [
        ("small", "touch")
    ]
    assert added(under("ESP8266", "blink();")).configurations[0].base == "small"


def test_lines_that_the_default_environment_refuses():
    head = under("LOG", "int lines;") + under("RADIO", under("ESP32", "#error only for the small chip"))
    review = added(under("RADIO", "lines++;"), head=head)
    assert [(each.base, each.entity.name) for each in review.findings] == [("small", "lines")]


def test_each_changed_file_gets_an_environment_that_compiles_its_lines():
    chips = (("big", "espressif32", "esp32dev"), ("small", "espressif8266", "nodemcuv2"))
    ini = "".join(
        f"[env:{size}_{role}]\nplatform = {platform}\nboard = {board}\nframework = arduino\n"
        f"build_src_filter = +<{role}.c>\n"
        for size, platform, board in chips
        for role in ("tx", "rx")
    )

    def project(statement):
        source = under("LOG", "int lines;") + function(under("ESP8266", statement))
        return {"platformio.ini": ini, "src/tx.c": source, "src/rx.c": source.replace("lines", "count")}

    review = checked(project(""), project("lines++;"))
    assert sorted(each.base for each in review.findings) == ["small_rx", "small_tx"]


def test_a_change_that_no_environment_bears_on_is_read_in_the_default():
    review = added(under("VERBOSE", "blink();"))
    assert [each.base for each in review.configurations] == ["big"]


def test_each_environment_has_its_own_include_path():
    [finding] = added("if (FAN) blink();", head='#include "chip.h"\n#include "pins.h"\n').findings
    assert (finding.severity, finding.base, finding.entity.name) == ("error", "small", "FAN")


def test_a_file_is_read_in_an_environment_that_compiles_it():
    review = added(under("VERBOSE", "blink();"), "src/small/radio.c")
    assert [each.command for each in review.configurations] == ["PLATFORMIO_BUILD_FLAGS=-DVERBOSE pio run -e small"]


def test_a_derived_macro_that_an_environment_passes_is_an_option_too():
    head = '#include "chip.h"\n' + under("TINY", "int spare;")
    assert [each.entity.name for each in added(under("LEAN", "spare++;"), head=head).findings] == ["spare"]


@pytest.mark.parametrize(("home", "bases"), [("src/small/radio.c", ["big"]), ("src/radio.c", [])])
def test_a_definition_that_one_environment_leaves_out(home, bases):
    files = PROJECT | {"platformio.ini": INI.replace("default_envs = big", "default_envs = small")}
    files |= {home: function(head="int beep(void)")}
    before, after = (files | {"src/main.c": "int beep(void);\n" + function(each)} for each in ("", "beep();"))
    assert [each.base for each in checked(before, after).findings] == bases


@pytest.mark.parametrize(("home", "bases"), [("src/small/ink.cpp", ["big"]), ("src/ink.cpp", [])])
@pytest.mark.parametrize(
    ("inside", "declared", "outside", "use"),
    [
        ("static const int ink = 1;", "static int ink;", "int Pen::ink = 1;", "Pen::ink"),
        ("static int ink() { return 1; }", "static int ink();", "int Pen::ink() { return 1; }", "Pen::ink()"),
    ],
)
def test_a_member_whose_definition_moves_out_of_its_class(inside, declared, outside, use, home, bases):
    include = '#include "pen.h"\n'
    files = PROJECT | {"platformio.ini": INI.replace("default_envs = big", "default_envs = small")}
    files |= {"src/page.cpp": f"{include}int colour() {{ return {use}; }}\n"}
    before = files | {"src/pen.h": f"struct Pen {{\n  {inside}\n}};\n", home: include}
    after = files | {"src/pen.h": f"struct Pen {{\n  {declared}\n}};\n", home: f"{include}{outside}\n"}
    assert [each.base for each in checked(before, after).findings] == bases


@pytest.mark.parametrize(("user", "bases"), [("src/small/radio.c", []), ("src/radio.c", ["big"])])
def test_a_library_is_built_only_for_environments_that_include_it(user, bases):
    files = PROJECT | {user: '#include "air.h"\n', "lib/air/air.h": under("LEAN", "enum { GAIN };")}
    before, after = (files | {"lib/air/air.c": '#include "air.h"\n' + function(each)} for each in ("", "(void)GAIN;"))
    assert [each.base or "big" for each in checked(before, after).findings] == bases
