"""Firmware whose menu picks the folders of a chip and a board. Each kept configuration is a build."""

import pytest
from kit import checked, function, tree
from model_kit import model_of, on

from copro_bot.preprocessor.project import Project
from copro_bot.settings import Focus, Settings

CHIPS = ("oak", "elm", "sim")
MENU = (
    'mainmenu "T"\nchoice\n prompt "Chip"\n'
    + "".join(f'config {chip.upper()}\n bool "Chip"\n' for chip in CHIPS)
    + "endchoice\nconfig CHIP\n string\n"
    + "".join(f' default "{chip}" if {chip.upper()}\n' for chip in CHIPS)
    + "config NO_IRQ\n bool\n default y if OAK\n"
    + 'config UART\n bool "UART"\nconfig OAK_DMA\n bool "DMA"\n depends on OAK\n'
)
LIST = "CSRCS = start.c\nifeq ($(CONFIG_UART),y)\nCSRCS += uart.c\nendif\n"
FILES = {
    "Kconfig": MENU,
    "Makefile": "include .config\ninclude tools/rules.mk\n",
    "tools/rules.mk": "olddefconfig:\n",
    "tools/configure.sh": "",
    "drivers/Make.defs": LIST,
    "drivers/start.c": "",
    "boards/leaf/configs/serial/defconfig": "CONFIG_ELM=y\nCONFIG_UART=y\n",
    **{f"boards/{chip}/configs/base/defconfig": f"CONFIG_{chip.upper()}=y\n" for chip in CHIPS},
    **{
        f"chips/{chip}/{name}": text
        for chip in CHIPS
        for name, text in (("Make.defs", LIST), ("start.c", ""), ("uart.c", ""))
    },
}


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr("copro_bot.builds.read.kconfig.symbols._LARGE_MENU", 1)


def test_a_file_is_built_where_its_folder_is_picked_and_its_list_has_it():
    assert model_of(FILES).file_condition("chips/elm/uart.c") is on("ELM && UART")


@pytest.mark.parametrize(
    ("path", "base"),
    [("chips/elm/uart.c", "leaf:serial"), ("chips/oak/uart.c", "oak:base"), ("drivers/start.c", "sim:base")],
)
def test_the_base_compiles_the_file_and_runs_on_the_host_if_it_can(path, base):
    assert model_of(FILES).start_for(Focus(frozenset({path})))[0] == base


@pytest.mark.parametrize(("chip", "expected"), [("elm", []), ("oak", ["mask"])])
def test_a_chips_file_is_not_judged_with_another_chips_options(chip, expected):
    head = "#if !defined(CONFIG_NO_IRQ) || defined(CONFIG_UART)\nint mask;\n#endif\n"
    before, after = (FILES | {f"chips/{chip}/start.c": head + function(each)} for each in ("", "mask = 1;"))
    assert [each.entity.name for each in checked(before, after).findings] == expected


def test_the_command_is_the_projects_own_and_takes_another_machine_from_its_own_defconfig():
    model = model_of(FILES, base="elm:base")
    assert model.preparation({"CONFIG_UART": True}) == [
        "./tools/configure.sh -E elm:base && printf '%s\\n' CONFIG_UART=y >>.config"
    ]
    assert model.preparation({"CONFIG_OAK_DMA": True}) == [
        "./tools/configure.sh -E oak:base && printf '%s\\n' CONFIG_OAK_DMA=y >>.config"
    ]
    assert (model.base_for({"CONFIG_OAK_DMA": True}), model.base_for({"CONFIG_UART": True})) == ("oak:base", "elm:base")
    lacking = model_of({path: text for path, text in FILES.items() if "boards/oak" not in path}, base="elm:base")
    assert lacking.preparation({"CONFIG_OAK": True}) is None


def test_in_a_large_menu_the_solver_never_sees_another_machines_options(large):
    model = model_of(FILES, base="elm:base")
    assert model.fixed("CONFIG_OAK_DMA") is False and model.is_for_one_machine
    assert not model.space().possible(on("OAK_DMA")) and model.space().possible(on("UART"))


@pytest.mark.parametrize(
    "focus",
    [Focus(frozenset({"chips/oak/start.c"})), Focus(tested=frozenset({"CONFIG_OAK_DMA"}))],
    ids=["file", "line"],
)
def test_the_machine_is_not_held_if_the_change_is_for_another_too(large, focus):
    _, focus = model_of(FILES, base="elm:base").start_for(focus)
    model = model_of(FILES, base="elm:base", focus=focus)
    assert model.space().possible(on("OAK_DMA"))


@pytest.mark.parametrize("spelled", ['"pins.h"', "<chip/pins.h>"])
def test_an_include_means_the_header_of_the_held_machine(spelled):
    files = FILES | {f"chips/{chip}/pins.h": "" for chip in CHIPS}
    project = Project(tree(files), Settings(base="elm:base", focus=Focus(frozenset({"chips/elm/start.c"}))))
    assert project.includes.resolve("drivers/start.c", spelled) == "chips/elm/pins.h"
    assert not project.includes.rivals("drivers/start.c", spelled)


def test_a_shared_part_is_built_for_the_machines_whose_lists_include_it():
    kinds = "config KIND\n string\n" + "".join(
        f' default "{it}" if {test}\n' for it, test in (("a", "!SIM"), ("b", "SIM"), ("c", "NO_IRQ"))
    )
    files = {f"cpu/a/{chip}/Make.defs": "include usb/Make.defs" * (chip == "elm") for chip in CHIPS}
    files |= {"Kconfig": MENU + kinds, "cpu/b/x": "", "cpu/c/x": "", "cpu/a/usb/Make.defs": "CSRCS += usb.c"}
    assert model_of(FILES | files).file_condition("cpu/a/usb/usb.c") is on("ELM && !SIM")


def test_a_new_board_is_read_with_its_own_defconfig_and_not_blamed_for_old_files():
    shared = "#ifdef CONFIG_UART\nint old;\n#endif\n" + function("#ifdef CONFIG_OAK\nold = PINS;\n#endif")
    before = {path: text for path, text in FILES.items() if "boards/oak" not in path and path != "chips/oak/start.c"}
    before["drivers/start.c"] = '#ifdef CONFIG_OAK\n#include "pins.h"\n#endif\n' + shared
    own = "#ifdef CONFIG_UART\nint mask;\n#endif\n" + function("mask = 1;")
    after = FILES | before | {"chips/oak/pins.h": "#define PINS 4\n", "chips/oak/start.c": own}
    (finding,) = checked(before, after).findings
    assert (finding.severity, finding.entity.name, finding.base) == ("error", "mask", "oak:base")


def test_a_change_to_old_code_is_not_read_for_a_board_that_comes_with_it():
    new = frozenset({"boards/oak/configs/base/defconfig", "chips/oak/start.c"})
    starts = (Focus(frozenset({"chips/oak/start.c", *more}), new) for more in ((), ("chips/oak/uart.c",)))
    assert [model_of(FILES).start_for(focus)[0] == "oak:base" for focus in starts] == [True, False]
