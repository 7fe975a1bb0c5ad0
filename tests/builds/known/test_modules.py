"""A tree of modules and boards, as RIOT has them."""

import pytest
from model_kit import model_of

from copro_bot.logic.cond import FALSE, defined
from copro_bot.settings import Focus

BASE = "include $(RIOTBASE)/Makefile.base\n"
APPLICATION = "include $(RIOTBASE)/Makefile.include\n"
FILES = {
    **dict.fromkeys(("Makefile.base", "Makefile.dep", "Makefile.include"), ""),
    "examples/hello-world/Makefile": APPLICATION,
    "tests/lamp/Makefile": APPLICATION,
    "boards/native/Makefile.features": "CPU = native\n",
    "boards/oak/Makefile.features": "CPU = acorn\n",
    "cpu/native/Makefile.features": "",
    "cpu/acorn/include/arch.h": "#define WORD_BITS 32\n#ifndef CONFIG_SIZE\n#define CONFIG_SIZE 1\n#endif\n",
    "cpu/acorn/Makefile.features": "ifdef FULL\n  FEATURES_PROVIDED += periph_i2c periph_spi\nendif\n",
    "cpu/acorn/periph/Makefile": BASE,
    "drivers/lamp/Makefile": BASE,
    "drivers/lamp/Makefile.dep": "FEATURES_REQUIRED += periph_spi\n"
    "ifneq (,$(filter lamp_fade,$(USEMODULE)))\n  USEMODULE += timer\nelse\n  USEMODULE += steps\nendif\n",
    "sys/text/Makefile": "MODULE = words\n" + BASE,
    **dict.fromkeys(("drivers/lamp/lamp.c", "sys/text/a.c", "tests/lamp/main.c", "cpu/acorn/periph/spi.c"), ""),
    "cpu/native/start.c": "",
    "tests/lamp/more-cases/Makefile": BASE,
    "tests/lamp/more-cases/dim.c": "",
}


@pytest.mark.parametrize(
    ("paths", "base"),
    [
        (["sys/text/a.c"], "native:examples/hello-world:words"),
        (["drivers/lamp/lamp.c", "tests/lamp/main.c"], "oak:tests/lamp:lamp"),
        (["tests/lamp/more-cases/dim.c"], "native:tests/lamp"),
        (["cpu/acorn/periph/spi.c"], "oak:examples/hello-world:periph_spi"),
        (["cpu/acorn/periph/spi.c", "cpu/native/start.c"], ""),
    ],
)
def test_the_build_has_a_board_and_the_modules_that_compile_the_change(paths, base):
    assert model_of(FILES).start_for(Focus(frozenset(paths)))[0] == base


@pytest.mark.parametrize(("more", "application"), [("", "tests/talk"), ("USEPKG += far\n", "examples/hello-world")])
def test_an_application_that_uses_the_module_is_preferred(more, application):
    files = FILES | {"tests/talk/Makefile": f"USEMODULE += words\n{more}{APPLICATION}"}
    assert model_of(files).start_for(Focus(frozenset({"sys/text/a.c"})))[0] == f"native:{application}:words"


def test_a_module_brings_what_it_always_needs():
    model = model_of(FILES, base="oak:tests/lamp:lamp")
    assert model.macros.constant("MODULE_PERIPH_SPI") == "1" and not model.macros.constant("MODULE_STEPS")
    assert not model.space().possible(defined("MODULE_LAMP_FADE") - defined("MODULE_TIMER"))
    assert model.undecided("MODULE_STEPS") == "Makefile.dep" and not model.undecided("MODULE_LAMP")
    assert model.file_condition("cpu/native/start.c") is FALSE


def test_the_command_names_the_modules_in_the_environment():
    model, options = model_of(FILES, base="oak:tests/lamp:lamp"), {"MODULE_LAMP_FADE": True, "MODULE_TIMER": True}
    assert model.preparation(options) == ["export USEMODULE='lamp lamp_fade'"]
    assert model.build.command.configure == "make -C ./tests/lamp BOARD=oak"
    assert model.preparation({"CPU_FAM_ELM": True}) is None
    assert model.preparation({"MODULE_NATIVE": True}) is None
    assert model.by_hand(options | {"CONFIG_SIZE": 2, "WORD_BITS": 8}) == {"CONFIG_SIZE": 2}
