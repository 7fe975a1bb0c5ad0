"""The macros that a platform, a framework and a board bring with them. Their own files are not in the tree.

Only what stays the same from one release of a platform to the next is listed. `ARDUINO` is the exception: code only
asks whether it is recent, so it has a recent value.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from copro_bot.builds.compiler_flags import avr_macro
from copro_bot.builds.records import Macros, unknown
from copro_bot.builds.words import ANY
from copro_bot.logic.cond import TRUE, Cond
from copro_bot.model.platform_table import GROUPS


class Board(NamedTuple):
    """Any of these may be empty."""

    name: str
    mcu: str = ""
    f_cpu: str = ""
    flags: str = ""
    core: str = ""


def _table(text: str) -> dict[str, list[str]]:
    rows = (row.partition(": ") for row in text.strip().splitlines())
    return {name: words.split() for names, _, words in rows for name in names.split()}


# A board's processor, its clock, and its macros.
_BOARDS = _table("""
uno: atmega328p 16000000L ARDUINO_AVR_UNO
nanoatmega328 nanoatmega328new: atmega328p 16000000L ARDUINO_AVR_NANO
pro16MHzatmega328: atmega328p 16000000L ARDUINO_AVR_PRO
pro8MHzatmega328: atmega328p 8000000L ARDUINO_AVR_PRO
megaatmega1280: atmega1280 16000000L ARDUINO_AVR_MEGA
megaatmega2560: atmega2560 16000000L ARDUINO_AVR_MEGA2560
leonardo: atmega32u4 16000000L ARDUINO_AVR_LEONARDO
micro: atmega32u4 16000000L ARDUINO_AVR_MICRO
teensy2: atmega32u4 16000000L ARDUINO_TEENSY2
teensy2pp: at90usb1286 16000000L ARDUINO_TEENSY2PP
teensylc: mkl26z64 48000000L ARDUINO_TEENSYLC
teensy30: mk20dx128 48000000L ARDUINO_TEENSY30
teensy31: mk20dx256 72000000L ARDUINO_TEENSY31
teensy35: mk64fx512 120000000L ARDUINO_TEENSY35
teensy36: mk66fx1m0 180000000L ARDUINO_TEENSY36
teensy40: imxrt1062 600000000 ARDUINO_TEENSY40
teensy41: imxrt1062 600000000 ARDUINO_TEENSY41
due dueUSB: at91sam3x8e 84000000L ARDUINO_SAM_DUE __SAM3X8E__
zero: samd21g18a 48000000L ARDUINO_SAMD_ZERO __SAMD21G18A__
mkrzero: samd21g18a 48000000L ARDUINO_SAMD_MKRZERO __SAMD21G18A__
adafruit_feather_m0: samd21g18a 48000000L ARDUINO_SAMD_ZERO ARDUINO_SAMD_FEATHER_M0 __SAMD21G18A__
adafruit_feather_m4: samd51j19a 120000000L ARDUINO_FEATHER_M4 __SAMD51J19A__
adafruit_grandcentral_m4: samd51p20a 120000000L ARDUINO_GRAND_CENTRAL_M4 __SAMD51P20A__
esp32dev: esp32 240000000L ARDUINO_ESP32_DEV
""")
# What a platform's compiler defines, and after `|`, what its Arduino core adds.
_PLATFORMS = _table("""
atmelavr: __AVR__ __AVR | ARDUINO_ARCH_AVR
atmelmegaavr: __AVR__ __AVR | ARDUINO_ARCH_MEGAAVR
atmelsam: __arm__ __thumb__ |
espressif32: ESP_PLATFORM | ESP32 ARDUINO_ARCH_ESP32
espressif8266: __XTENSA__ __xtensa__ | ESP8266 ARDUINO_ARCH_ESP8266
nordicnrf52: __arm__ __thumb__ |
nxplpc: __arm__ __thumb__ |
raspberrypi: | ARDUINO_ARCH_RP2040
renesas-ra: __arm__ __thumb__ | ARDUINO_ARCH_RENESAS
ststm32: __arm__ __thumb__ | ARDUINO_ARCH_STM32
teensy: | TEENSYDUINO=* CORE_TEENSY
""")
_PROCESSORS = _table("""
esp32: __XTENSA__ __xtensa__ CONFIG_IDF_TARGET_ESP32
esp32s2: __XTENSA__ __xtensa__ CONFIG_IDF_TARGET_ESP32S2
esp32s3: __XTENSA__ __xtensa__ CONFIG_IDF_TARGET_ESP32S3
esp32c2: __riscv CONFIG_IDF_TARGET_ESP32C2
esp32c3: __riscv CONFIG_IDF_TARGET_ESP32C3
esp32c5: __riscv CONFIG_IDF_TARGET_ESP32C5
esp32c6: __riscv CONFIG_IDF_TARGET_ESP32C6
esp32h2: __riscv CONFIG_IDF_TARGET_ESP32H2
esp32p4: __riscv CONFIG_IDF_TARGET_ESP32P4
mkl26z64: __arm__ __thumb__ __MKL26Z64__
mk20dx128: __arm__ __thumb__ __MK20DX128__
mk20dx256: __arm__ __thumb__ __MK20DX256__
mk64fx512: __arm__ __thumb__ __MK64FX512__
mk66fx1m0: __arm__ __thumb__ __MK66FX1M0__
imxrt1062: __arm__ __thumb__ __IMXRT1062__
""")
_COMPILERS = {"avr-": ["__AVR__", "__AVR"], "arm-": ["__arm__"], "riscv": ["__riscv"], "xtensa-": ["__XTENSA__"]}
_PART_IN_NAME = re.compile(r"at(?:mega|tiny)\d+(?:u\d|p)?|stm32[a-z]\d\w*")
_ESP_IN_NAME = re.compile(r"(?:32|[_-])(s[23]|c[2356]|h2|p4)(?!\d)")
_STM_IN_NAME = re.compile(r"_([cfghlu]\d\w\d\w*)")
HOSTED = ("native", "linux_", "windows_")


def known_board(name: str, platform: str) -> Board:
    """A board that is not in the table often has its processor in its name."""
    if name in _BOARDS:
        mcu, f_cpu, *macros = _BOARDS[name]
        return Board(name, mcu, f_cpu, " ".join(f"-D{macro}" for macro in macros))
    if match := _PART_IN_NAME.search(name.lower()):
        return Board(name, match[0])
    if platform == "espressif32" and (match := _ESP_IN_NAME.search(name.lower())):
        return Board(name, f"esp32{match[1]}")
    if platform == "ststm32" and (match := _STM_IN_NAME.search(name.lower())):
        return Board(name, f"stm32{match[1]}")
    return Board(name)


def platform_name(text: str) -> str:
    """Of `espressif32@3.5.0`, `platformio/ststm32` or the address of a fork."""
    return next((name for name in _PLATFORMS if re.search(rf"(^|/|platform-){name}(?![\w-])", text)), text)


def implied(platform: str, frameworks: list[str], board: Board) -> Macros:
    """What other platforms and processors would define is listed as undefined."""
    macros: Macros = {"PLATFORMIO": {ANY: TRUE}}
    if platform.startswith(HOSTED):
        return {name: {} for name in (*_names(_PLATFORMS), "ARDUINO") if not name.startswith("__")} | macros
    arduino = "arduino" in frameworks
    macros |= {name: {} for name in _NEVER[platform in _PLATFORMS]}
    compiler, _, core = " ".join(_PLATFORMS.get(platform, ())).partition("|")
    words = [*compiler.split(), *_processor(board, arduino)]
    if arduino:
        words += [*core.split(), "ARDUINO=10805", f"F_CPU={board.f_cpu or ANY}"]
    else:
        macros["ARDUINO"] = {}
    for word in words:
        name, _, body = word.partition("=")
        macros[name] = {body or "1": TRUE}
    return macros | {name: {"1": where} for name, where in _doubtful(platform, board).items()}


def bare_machine(compiler: str) -> Macros:
    """What follows from the name of a cross compiler for a machine with no operating system."""
    own = next((names for start, names in _COMPILERS.items() if compiler.startswith(start)), [])
    never = [*_NO_SYSTEM, *(_marks("arch") if own else ["__x86_64__"])]
    return {name: {} for name in never} | {name: {"1": TRUE} for name in own}


def compiler(platform: str, board: Board, macros: Macros) -> str:
    if platform.startswith(HOSTED):
        return ""
    xtensa = "lx106" if platform == "espressif8266" else board.mcu if board.mcu in _PROCESSORS else "esp32"
    names = {"__AVR__": "avr", "__XTENSA__": f"xtensa-{xtensa}-elf", "__riscv": "riscv32-esp-elf"}
    # Most other boards have an Arm processor.
    return next((name for macro, name in names.items() if macros.get(macro)), "arm-none-eabi") + "-gcc"


def _processor(board: Board, arduino: bool) -> list[str]:
    mcu = board.mcu.lower()
    if macro := avr_macro(mcu):
        return ["__AVR__", "__AVR", macro]
    if mcu.startswith("stm32") and arduino:
        series = mcu[:7].upper()
        return [f"__{series}__", f"ARDUINO_ARCH_{series}"] if board.core == "maple" else [series, f"{series}xx"]
    if mcu.startswith("at91sam"):
        return ["ARDUINO_ARCH_SAM"] * arduino
    if mcu.startswith(("samd", "same")):
        return ["ARDUINO_ARCH_SAMD"] * arduino + ["__SAMD51__"] * (mcu[4:6] == "51")
    return _PROCESSORS.get(mcu, [])


def _doubtful(platform: str, board: Board) -> dict[str, Cond]:
    """Where the board's processor is not known, any of its platform's may be the one."""
    if board.mcu or platform not in ("espressif32", "atmelsam", "teensy"):
        return {}
    if platform == "espressif32":
        names = [words[-1] for mcu, words in _PROCESSORS.items() if mcu.startswith("esp")]
        first = unknown(f"{board.name} has the first ESP32", True)
        others = {name: unknown(f"{board.name} defines {name}", False) - first for name in ["__riscv", *names[1:]]}
        return dict.fromkeys(_PROCESSORS["esp32"], first) | others
    names = _SAM if platform == "atmelsam" else [words[-1] for words in _PROCESSORS.values() if "__arm__" in words]
    return {name: unknown(f"{board.name} defines {name}", name == "ARDUINO_ARCH_SAMD") for name in names}


def _names(table: dict[str, list[str]]) -> list[str]:
    return [word.partition("=")[0] for words in table.values() for word in words if word != "|"]


def _marks(group: str) -> list[str]:
    """The macros that name each platform of a group, and all of the host's."""
    rows = [row.partition(":")[2] for row in GROUPS[group].strip().splitlines()]
    return [name for row in rows for name in row.partition("|")[0].split()] + rows[0].replace("|", "").split()


_SAM = ["ARDUINO_ARCH_SAM", "ARDUINO_ARCH_SAMD", "__SAMD51__"]
_NO_SYSTEM = [name for name in _marks("os") if name not in ("__ZEPHYR__", "__NuttX__")] + ["__GLIBC__"]
_FAMILIES = [*_names(_PLATFORMS), *_names(_PROCESSORS), *_SAM, "__STM32F1__", "__STM32F4__"]
# For a platform that is not in the table, its architecture stays open. It is not the host's.
_NEVER = {
    True: [*_NO_SYSTEM, *_marks("arch"), *_FAMILIES],
    False: [*_NO_SYSTEM, *(name for name in _FAMILIES if name not in GROUPS["arch"].split()), "__x86_64__"],
}
