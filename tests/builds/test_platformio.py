import json
import subprocess

import pytest
from build_kit import holds, macros, sources, view_of
from kit import write
from real_builds import ENVIRONMENT, needs

from copro_bot.builds.read.platformio import environments, sketches
from copro_bot.builds.read.platformio.config import Config
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE

SETTINGS = """
[platformio]
src_dir = fw
default_envs = small
extra_configs = more/*.ini

[common]
flags = -DCOMMON -D LEVEL=2 ; a remark
  # another
  '-DNAME="a b"'

[env]
framework = arduino
build_flags = ${common.flags}

[base]
platform = espressif32@6.1.0
board = esp32dev
src_filter = +<*> -<drivers/> +<drivers/u*.c>

[other]
board = esp32-c3-devkitm-1

[env:big]
extends = base, other
build_flags = ${env.build_flags} -DENV_${this.__env__} ${sysenv.NOT_SET_ANYWHERE} -I fw/drivers -include fw/pre.h
  !python revision.py
build_unflags = -DLEVEL
build_src_flags = -DOWN -Wall

[env:small]
platform = atmelavr
board = mine
lib_ignore = Radio
"""
PROJECT = {
    "platformio.ini": SETTINGS,
    "more/a.ini": "[env:host]\nextends = env:big\nplatform = native\nframework =\n[env:small]\nboard_f_cpu = 8L\n",
    "boards/mine.json": '{"build": {"mcu": "atmega1284p", "f_cpu": "1L", "extra_flags": ["-DMINE"]}}',
    **dict.fromkeys(["fw/main.cpp", "fw/pre.h", "fw/drivers/uart.c", "fw/drivers/usb/core.c", "include/a.h"], ""),
    **dict.fromkeys(["lib/radio/src/radio.c", "lib/flat/flat.c", "lib/flat/examples/demo.c"], ""),
    "lib/radio/library.json": '{"name": "Radio"}',
}


def builds_of(files):
    return {build.name: build for build in environments.read(view_of(files))}


@needs("pio")
def test_options_are_those_that_pio_works_out(tmp_path):
    write(tmp_path, PROJECT)
    quiet = {
        "PLATFORMIO_CORE_DIR": str(tmp_path / "core"),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }
    command = ["pio", "project", "config", "--json-output"]
    run = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT | quiet, capture_output=True, text=True, check=True)
    config = Config(view_of(PROJECT), "platformio.ini")
    real = {name: options for name, options in json.loads(run.stdout) if name.startswith("env:")}
    assert sorted(real) == sorted(f"env:{name}" for name in config.environments)
    for section, options in real.items():
        for option, value in options:
            assert (config.items if isinstance(value, list) else config.get)(section, option) == value, option


def test_each_environment_is_a_build_and_the_default_comes_first():
    builds = builds_of(PROJECT)
    assert list(builds) == ["small", "big", "host"]
    assert builds["big"].command.configure == "pio run -e big"
    assert [build.compiler for build in builds.values()] == ["avr-gcc", "riscv32-esp-elf-gcc", ""]
    assert builds["host"].origin == "more/a.ini"


def test_flags():
    big = builds_of(PROJECT)["big"]
    found = macros(big, program="firmware")
    assert {"COMMON": "1", "NAME": '"a b"', "ENV_big": "1", "OWN": "1"}.items() <= found.items()
    assert "LEVEL" not in found and "OWN" not in macros(big)
    assert list(big.flags.include_dirs) == ["fw/drivers", "include", "fw", "lib/flat", "lib/radio/src"]
    assert list(big.flags.forced_includes) == ["fw/pre.h"]


def test_the_filter_and_the_libraries_choose_the_sources():
    builds = builds_of(PROJECT)
    shared = {"fw/main.cpp", "fw/drivers/uart.c", "lib/flat/flat.c"}
    assert sources(builds["big"]) == shared | {"lib/radio/src/radio.c"}
    assert sources(builds["small"]) == shared | {"fw/drivers/usb/core.c"}


@pytest.mark.parametrize(
    ("name", "defined", "undefined"),
    [
        ("small", "ARDUINO __AVR__ __AVR_ATmega1284P__ ARDUINO_ARCH_AVR MINE", "__linux__ __x86_64__ ESP32 __arm__"),
        ("big", "ESP32 __riscv CONFIG_IDF_TARGET_ESP32C3", "ESP8266 __XTENSA__ CONFIG_IDF_TARGET_ESP32 _WIN32"),
        ("host", "PLATFORMIO", "ARDUINO ESP32"),
    ],
)
def test_the_board_decides_its_macros(name, defined, undefined):
    build = builds_of(PROJECT)[name]
    assert set(defined.split()) <= macros(build).keys()
    assert all(build.flags.macros[macro] == {} for macro in undefined.split())


def test_what_is_not_known_of_a_board_stays_open():
    text = "[env:a]\nplatform = espressif32\nboard = odd\n[env:b]\nplatform = https://example.org/odd.zip"
    builds = builds_of({"platformio.ini": text})
    (usual,) = builds["a"].flags.macros["CONFIG_IDF_TARGET_ESP32"].values()
    assert usual is not TRUE and holds(usual)
    assert "__arm__" not in builds["b"].flags.macros and builds["b"].flags.macros["__linux__"] == {}


def test_a_script_may_add_the_files_that_the_settings_keep_for_it():
    text = "[env:a]\nplatform = native\nbuild_src_filter = +<a.c>\nextra_scripts = pre:s.py\n[parts]\nb = +<b.c>"
    files = {"platformio.ini": text, "src/a.c": "", "src/b.c": "", "src/c.c": ""}
    program = builds_of(files | {"s.py": "env.Replace(SRC_FILTER=more)"})["a"].programs[0]
    assert [(path, at is TRUE) for path, at in sorted(program.sources.items())] == [("src/a.c", 1), ("src/b.c", 0)]
    assert not program.whole
    sketch = builds_of(files | {"s.py": "SRC_FILTER", "src/src.ino": ""})["a"]
    assert sketch.programs[0].sources["src/b.c"] is TRUE
    assert sources(builds_of(files | {"s.py": "print()"})["a"]) == {"src/a.c"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("${this.build_flags}", "refers to itself"), ("${no.such}", "`no.such`"), ('-DA="', "cannot be split")],
)
def test_a_faulty_environment_is_reported_and_the_others_are_read(flags, cause):
    view = view_of({"platformio.ini": f"[env]\nplatform = native\n[env:a]\nbuild_flags = {flags}\n[env:b]\n"})
    assert [build.name for build in environments.read(view)] == ["b"]
    ((path, reason),) = view.problems
    assert path == "platformio.ini" and cause in reason


def test_a_file_that_is_no_settings_file_is_named():
    with pytest.raises(Unreadable, match=r"platformio\.ini is not a valid"):
        builds_of({"platformio.ini": "platform = native"})


def test_a_project_in_a_folder_and_a_name_that_needs_quotes():
    builds = builds_of({"my fw/platformio.ini": "[env:a;b]\nplatform = native", "my fw/src/a.c": ""})
    assert builds["a;b"].command.configure == "pio run -d './my fw' -e 'a;b'"
    assert sources(builds["a;b"]) == {"my fw/src/a.c"}


def test_a_sketch_builds_its_own_folder_and_src():
    names = ["Lamp/Lamp.ino", "Lamp/a.cpp", "Lamp/src/x/b.c", "Lamp/old/c.cpp", "examples/Demo/Demo.ino", "misc/x.ino"]
    (build,) = sketches.read(view_of(dict.fromkeys(names, "")))
    assert sources(build) == set(names[:3])
    assert "ARDUINO" in macros(build) and build.command is None
