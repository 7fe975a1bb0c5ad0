"""Flags of single files, defconfigs, and the commands of projects that Kconfig configures."""

import subprocess

import pytest
from kit import brief, checked, scanned, write
from model_kit import model_of, on

from copro_bot.builds.command import Setup
from copro_bot.logic.cond import TRUE
from copro_bot.recipe.description import describe

MENU = """mainmenu "T"
config MODULES
 bool "Modules"
 modules
 default y
config A
 bool "A"
config T
 tristate "T"
config SIZE
 int "Size"
 default 4
choice
 prompt "Allocator"
config SMALL
 bool "Small"
config FAST
 bool "Fast"
endchoice
"""
TOP = "core-y := d/\nflags = $(KCPPFLAGS)\nolddefconfig:\n"
TREE = {"Kconfig": MENU, "Makefile": TOP, "scripts/Makefile.build": ""}
USE = "#ifdef CONFIG_A\nint v;\n#endif\n#ifdef WITH_A\nint f(void) { return v; }\n#endif\n"


def command_for(model, options, edits):
    return describe(model, Setup("Kconfig", model.build.command), options, edits, "", ()).command


def test_a_file_has_the_flags_of_its_folders_and_its_own():
    model = model_of(
        TREE
        | {
            "d/Makefile": "obj-y += e/\nsubdir-ccflags-$(CONFIG_A) += -DBELOW -I$(src)/include\nccflags-y += -DHERE\n",
            "d/e/Makefile": "obj-y += a.o\nobj-$(CONFIG_T) += m.o\nm-y := b.o\nccflags-y := -DALL=2 -DMOST\n"
            "CFLAGS_a.o += -DOWN $(call cc-option,-DMAYBE) -I $(srctree)/lib\nCFLAGS_REMOVE_b.o = -DMOST\n",
        }
    )
    one, other = model.file_flags("d/e/a.c"), model.file_flags("d/e/b.c")
    shared = {"BELOW": {"1": on("A")}, "ALL": {"2": TRUE}}
    assert one.macros == shared | {"MOST": {"1": TRUE}, "OWN": {"1": TRUE}, "MODULE": {}}
    assert other.macros == shared | {"MODULE": {"1": on("T_MODULE && !T")}}
    assert one.include_dirs == {"d/include": on("A"), "lib": TRUE}


@pytest.mark.parametrize(
    ("suffix", "expected"), [("$(CONFIG_A)", []), ("y", [("undeclared", "v", "!defined(CONFIG_A)")])]
)
def test_a_flag_ties_its_macro_to_the_option(suffix, expected):
    files = TREE | {"d/Makefile": f"obj-y += x.o\nccflags-{suffix} += -DWITH_A\n", "d/x.c": USE}
    assert brief(scanned(files).findings) == expected


def test_a_commit_that_only_loosens_a_flag_is_reviewed():
    before, after = (
        TREE | {"d/Makefile": f"obj-y += x.o\nccflags-{suffix} += -DWITH_A\n", "d/x.c": USE}
        for suffix in ("$(CONFIG_A)", "y")
    )
    assert brief(checked(before, after).findings) == [("undeclared", "v", "!defined(CONFIG_A)")]


DEFCONFIG = "CONFIG_A=y\nCONFIG_T=m\nCONFIG_SIZE=9\nCONFIG_FAST=y\nCONFIG_GONE=y\n"


def test_a_defconfig_is_a_build_with_its_own_defaults():
    files = TREE | {"configs/board_defconfig": DEFCONFIG}
    assert [build.name for build in model_of(files).builds] == ["default", "board_defconfig"]
    names = [f"CONFIG_{name}" for name in ("A", "T", "T_MODULE", "SIZE", "SMALL", "FAST")]
    assert list(map(model_of(files).space().default, names)) == [False, False, False, 4, True, False]
    board = model_of(files, base="board_defconfig")
    assert list(map(board.space().default, names)) == [True, False, True, 9, False, True]


def test_the_command_adds_only_what_differs_to_the_defconfig():
    model = model_of(TREE | {"configs/board_defconfig": DEFCONFIG}, base="board_defconfig")
    assert model.preparation({"CONFIG_A": False, "CONFIG_SMALL": True, "CONFIG_SIZE": 9}) == [
        "cp ./configs/board_defconfig .config && printf '%s\\n' '# CONFIG_A is not set' CONFIG_SMALL=y >>.config"
    ]


def test_for_an_older_tool_the_command_takes_the_defconfigs_own_lines_out(tmp_path):
    files = TREE | {"configs/board_defconfig": DEFCONFIG, "Makefile": TOP.replace("olddefconfig", "oldconfig")}
    (writing,) = model_of(files, base="board_defconfig").preparation({"CONFIG_A": False, "CONFIG_SMALL": True})
    write(tmp_path, files)
    subprocess.run(["sh", "-c", writing], cwd=tmp_path, check=True)
    assert set((tmp_path / ".config").read_text().splitlines()) == {
        *("# CONFIG_A is not set", "CONFIG_SMALL=y", "# CONFIG_FAST is not set"),
        *("CONFIG_T=m", "CONFIG_SIZE=9", "CONFIG_GONE=y"),
    }


def test_a_command_is_short_or_there_is_none():
    model = model_of(TREE | {"Kconfig": MENU + "".join(f'config O{n}\n bool "O"\n' for n in range(40))})
    assert model.preparation({"CONFIG_O1": True})
    assert model.preparation({f"CONFIG_O{n}": True for n in range(40)}) is None


@pytest.mark.parametrize(("tool", "expected"), [('"#define {}{} 0\\n"', []), ("", ["CONFIG_A"])])
def test_a_projects_own_tool_may_define_an_option_that_is_off_as_0(tool, expected):
    files = TREE | {"lib/kconfiglib.py": tool, "d/Makefile": "obj-y += x.o\n"}
    before, after = (
        files | {"d/x.c": f"#ifdef CONFIG_A\n#endif\nint f(void) {{ return {it}; }}\n"} for it in (0, "CONFIG_A")
    )
    assert [each.entity.name for each in checked(before, after).findings] == expected


def test_no_command_gives_an_option_that_needs_another_toolchain():
    model = model_of(TREE | {"Kconfig": MENU + "config CC_IS_CLANG\n def_bool $(success,$(CC) -v | grep clang)\n"})
    assert command_for(model, {"CONFIG_A": True}, {})
    assert command_for(model, {"CONFIG_CC_IS_CLANG": True}, {}) is None


def test_a_chips_macro_may_be_made_from_its_name():
    menu = MENU + 'config MCU\n string\n default "oak1xx" if A\n default "elm2xx"\n'
    makefile = "include .config\napp: main.c\n\t$(CC) -D$(shell echo $(CONFIG_MCU) | tr a-z A-Z | tr X x) -o $@ $^\n"
    model = model_of({"Kconfig": menu, "Makefile": makefile, "main.c": ""})
    assert model.macros.bodies["OAK1xx"] == {"1": on("A")}


def test_a_hand_written_makefile_may_choose_files_by_the_menu():
    makefile = "include .config\nifdef CONFIG_A\nSOURCES = a.c\nendif\napp: main.c $(SOURCES)\n\t$(CC) -o $@ $^\n"
    model = model_of({"Kconfig": MENU, "Makefile": makefile, "main.c": "", "a.c": ""})
    assert (model.file_condition("a.c"), model.is_exact("a.c")) == (on("A"), True)
