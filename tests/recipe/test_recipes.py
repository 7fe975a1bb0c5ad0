"""Each configuration in its project's own form, checked with the tool that would read it."""

import shlex
import shutil
import subprocess

import kconfiglib
import pytest

from copro_bot.recipe.headers import with_options
from copro_bot.recipe.recipes import Recipes, write_files
from copro_bot.results import Recipe
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

SETTINGS_HEADER = '#define TLS\n#define POOL 4 // Buffers.\n//#define PROXY\n/* #define LOG */\n//#define CA "/ca"\n'
KCONFIG = (
    'mainmenu "Net"\nconfig NET\n\tbool "net"\nconfig TLS\n\tbool "tls"\n\tdepends on NET\n'
    'config LOG\n\tbool "log"\n\tdefault y\nconfig HOST\n\tstring "host"\n\tdefault "here"\n'
)
CMAKE = {
    "CMakeLists.txt": "cmake_minimum_required(VERSION 3.10)\nproject(net NONE)\n"
    'option(USE_TLS "TLS" ON)\nif(NOT DEFINED HAVE_POLL)\nset(HAVE_POLL 1)\nendif()\n'
    "configure_file(config.h.cmake config.h)\n",
    "config.h.cmake": "#cmakedefine USE_TLS\n#cmakedefine HAVE_POLL\n",
}


def recipes(files):
    return Recipes(MemoryTree(files), Settings())


def defined_by(text):
    lines = subprocess.check_output(["gcc", "-E", "-dM", "-w", "-x", "c", "-"], input=text, text=True).splitlines()
    return {line.removeprefix("#define ").strip() for line in lines if line.split()[1].isupper() and "_" not in line}


def test_plain_options_need_no_recipe_but_their_flags():
    plain = recipes({"a.c": ""})
    assert plain.recipe({"TLS": True}) is None
    files = plain.files({"TLS": True, "LOG": False, "POOL": 0, "__linux__": True, "X$Y": True})
    assert files.keys() == {"cflags", "override.h"}
    assert files["cflags"] == "-ULOG -DPOOL=0 -DTLS\n"
    assert defined_by("#define LOG\n#define POOL 4\n" + files["override.h"]) == {"POOL 0", "TLS 1"}


def test_a_settings_header_is_edited_as_a_user_would():
    options = {"TLS": False, "POOL": 0, "PROXY": True, "LOG": True, "CA": True}
    edited = with_options("config.h", SETTINGS_HEADER, options, Settings())
    assert defined_by(edited) == {"POOL 0", "PROXY", "LOG", 'CA "/ca"'}
    assert edited.count("\n") == SETTINGS_HEADER.count("\n")
    assert with_options("net.h", SETTINGS_HEADER, options, Settings()) == SETTINGS_HEADER


def test_the_recipe_names_the_settings_header_that_the_code_includes():
    files = {
        "a.c": '#ifdef BOARD\n#include "config-board.h"\n#else\n#include "net/config.h"\n#endif\n',
        "include/net/config.h": SETTINGS_HEADER,
        "config-board.h": SETTINGS_HEADER + "#define LED\n",
    }
    expected = Recipe("header", "/* Set in include/net/config.h */\n#define PROXY 1\n#undef TLS")
    assert recipes(files).recipe({"TLS": False, "PROXY": True}) == expected
    assert recipes(files).recipe({"LED": False}) is None


def test_a_flag_cannot_undo_a_generated_header():
    recipe = recipes({"config.h.in": "#undef HAVE_POLL\n"}).recipe({"HAVE_POLL": False})
    assert recipe == Recipe("header", "/* Set in the header generated from config.h.in */\n#undef HAVE_POLL")


def test_kconfig_accepts_the_whole_configuration_and_the_fragment_unchanged(tmp_path):
    options = {"CONFIG_TLS": True, "CONFIG_LOG": False, "TRACE": True}
    project = recipes({"Kconfig": KCONFIG})
    fragment = "# CONFIG_LOG is not set\nCONFIG_NET=y\nCONFIG_TLS=y\n"
    assert project.recipe(options) == Recipe("kconfig", f"{fragment}# Compile with -DTRACE")
    write_files(project.files(options) | {"Kconfig": KCONFIG}, tmp_path)
    for name in (".config", "fragment.config"):
        menu = kconfiglib.Kconfig(str(tmp_path / "Kconfig"))
        menu.load_config(str(tmp_path / name))
        menu.write_config(str(tmp_path / "again"), header="")
        assert (tmp_path / "again").read_text() == (tmp_path / ".config").read_text()


@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not installed")
def test_cmake_generates_the_header_that_its_recipe_promises(tmp_path):
    recipe = recipes(CMAKE).recipe({"USE_TLS": False, "HAVE_POLL": False, "A": True, "B": 2, "C": False})
    assert recipe == Recipe("cmake", "-DUSE_TLS=OFF -DHAVE_POLL=0 '-DCMAKE_C_FLAGS=-DA -DB=2'")
    write_files(CMAKE, tmp_path)
    subprocess.run(["cmake", "-B", "out", *shlex.split(recipe.text)], cwd=tmp_path, check=True, capture_output=True)
    assert "#define" not in (tmp_path / "out/config.h").read_text()
