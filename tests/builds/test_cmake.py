import random
import re
from pathlib import Path

import pytest
from build_kit import holds, is_refused, macros, sources, view_of
from kit import write
from real_builds import compiled, defined_in, files_in, needs, predicted, shell, written_in

from copro_bot.builds.read.cmake.project import read
from copro_bot.builds.records import given, probe, probe_name
from copro_bot.logic.cond import TRUE, defined

PROJECT = files_in(Path(__file__).parent / "projects/cmake")
START = "cmake_minimum_required(VERSION 3.16)\nproject(p NONE)\n"


def build_of(text, **more):
    files = {"CMakeLists.txt": START + text, **dict.fromkeys(re.findall(r"\w+\.c\b", text), ""), **more}
    return read(view_of(files))[0]


@needs("cmake", "cc")
def test_each_switch_gives_the_flags_files_and_header_that_cmake_gives(tmp_path):
    write(tmp_path, PROJECT)
    (build,) = read(view_of(PROJECT))
    flips = [argument for switch in build.switches for argument in switch.arguments]
    assert flips == [
        *("-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_BUILD_TYPE=Release"),
        *("-DWITH_TLS=OFF", "-DWITH_LOG=ON", "-DWITH_H2=OFF", "-DBACKEND=select"),
    ]
    forget = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DCMAKE_BUILD_TYPE= '-UWITH_*' -UBACKEND"
    for arguments in [[], *([flip] for flip in flips), flips[2:4], flips[3::2]]:
        run = shell(f"{build.command.configure} {forget} {' '.join(arguments)}", tmp_path)
        assert is_refused(build, *arguments) == bool(run.returncode), run.stderr
        if not run.returncode:
            assert predicted(build, *arguments) == compiled(tmp_path), arguments
            assert defined_in(build.headers["build/config.h"], *arguments) == written_in(tmp_path / "build/config.h")
    assert [each.message for each in build.refusals] == ["select cannot log"]


def test_a_property_that_is_read_added_to_and_written_back_does_not_double():
    add = 'get_property(L GLOBAL PROPERTY P)\nlist(APPEND L F{0})\nset_property(GLOBAL PROPERTY P "${{L}}")\n'
    text = "".join(f'option(W{n} "" OFF)\nif(W{n})\n{add.format(n)}endif()\n' for n in range(30))
    last = "get_property(ALL GLOBAL PROPERTY P)\nadd_executable(p p.c)\ntarget_compile_definitions(p PRIVATE ${ALL})"
    assert build_of(text + last).flags.macros["F7"] == {"1": given("-DW7=ON")}


# Each leaves its result in R. A and B are options, and L is a list that depends on both.
SNIPPETS = [
    *(
        f"set(R no)\nif({test})\nset(R yes)\nendif()"
        for test in (
            "A OR B AND NOT A",
            "A AND B OR B AND A OR NOT (B)",
            'L STREQUAL "x;a"',
            "${A} STREQUAL B",
            '"A" OR "${B}"',
            "a IN_LIST L AND NOT DEFINED nothing",
            'L MATCHES "^x;[ab]$"',
            "1.10 VERSION_GREATER 1.9 AND 2 LESS 10 AND 0.5",
            "EXISTS ${CMAKE_SOURCE_DIR}/CMakeLists.txt AND NOT IS_DIRECTORY ${CMAKE_SOURCE_DIR}/none",
        )
    ),
    "list(LENGTH L R)",
    "list(GET L -1 R)",
    "list(FIND L b R)",
    "list(JOIN L + R)",
    "set(R ${L})\nlist(REMOVE_ITEM R a)\nlist(PREPEND R p)\nlist(INSERT R 0 i)",
    "set(R ${L} x)\nlist(REMOVE_DUPLICATES R)\nlist(REVERSE R)",
    "set(M ${L})\nlist(POP_BACK M R)",
    "list(TRANSFORM L PREPEND d/ OUTPUT_VARIABLE R)",
    'string(REPLACE ";" "-" R "${L}")',
    'string(REGEX REPLACE "([a-b]);?" "<\\\\1>" R "${L}")',
    'string(REGEX MATCH "v([0-9]+)" all "${A} v12")\nset(R ${CMAKE_MATCH_1})',
    'string(SUBSTRING "${A}" 1 -1 R)\nstring(PREPEND R [=[$a]=])',
    'string(CONFIGURE "@A@-\\${B}" R)',
    'list(LENGTH L n)\nmath(EXPR R "(${n} + 010) * 2 << 1")',
    "get_filename_component(R d/${A}.tar.gz NAME_WE)",
    "set(R)\nforeach(i RANGE 1 7 2)\nif(A AND i EQUAL 5)\nbreak()\nendif()\nlist(APPEND R ${i})\nendforeach()",
    "set(R 0)\nwhile(R LESS 3 AND B)\nmath(EXPR R ${R}+1)\nendwhile()",
    'function(f o a)\nif(B)\nreturn()\nendif()\nset(${o} "${ARGC}:${ARGN}" PARENT_SCOPE)\nendfunction()\nf(R ${L})',
    "function(g)\ncmake_parse_arguments(P b x a ${ARGV})\nset(R ${P_b}/${P_x} PARENT_SCOPE)\nendfunction()\ng(${L})",
    "macro(m v)\nset(R ${v})\nif(v)\nset(R wrong)\nendif()\nendmacro()\nm(${A})",
    'set(C1 first CACHE INTERNAL "")\nif(A)\nset(C1 own)\nendif()\nset(R ${C1})',
    'set(F "-a -b")\nif(A)\nset(F "${F} -c")\nendif()\nseparate_arguments(F)\nset(R ${F})',
    "set_property(GLOBAL APPEND PROPERTY G ${L})\nget_property(R GLOBAL PROPERTY G)",
]


@needs("cmake")
def test_the_language_is_followed_as_cmake_follows_it(tmp_path):
    text = 'option(A "")\noption(B "")\nset(L x)\nif(A)\nlist(APPEND L a)\nendif()\nif(B)\nset(L ${L} b)\nendif()\n'
    text += "".join(f'unset(R)\n{each}\nset(R{number} "${{R}}")\n' for number, each in enumerate(SNIPPETS))
    template = "".join(f"#define R{number} @R{number}@\n" for number in range(len(SNIPPETS)))
    files = {"CMakeLists.txt": f"{START}{text}configure_file(r.in r.h)", "r.in": template}
    write(tmp_path, files)
    (build,) = read(view_of(files))
    for arguments in ([], ["-DA=ON"], ["-DB=ON"], ["-DA=ON", "-DB=ON"]):
        run = shell(f"cmake -B build -DA=OFF -DB=OFF {' '.join(arguments)}", tmp_path)
        assert not run.returncode, run.stderr
        assert defined_in(build.headers["build/r.h"], *arguments) == written_in(tmp_path / "build/r.h"), arguments


def test_programs_know_what_they_link():
    programs = {each.name: each for each in read(view_of(PROJECT))[0].programs}
    assert {name: each.kind for name, each in programs.items() if "(" not in name} == {
        "core": "library",
        "the-plugin": "library",
        "app": "executable",
    }
    apart = ~given("-DWITH_TLS=OFF")  # Where it has the file with flags of its own.
    assert programs["app"].links == {"core": TRUE, "the-plugin": given("-DWITH_LOG=ON"), "app (2)": apart}
    assert programs["core"].libraries == {"m": TRUE}


def test_a_check_is_one_probe_however_many_came_before_it():
    text = "".join(
        f'check_include_files("${{SEEN}};h{n}.h" HAVE_{n})\nif(HAVE_{n})\nlist(APPEND SEEN h{n}.h)\nendif()\n'
        for n in range(40)
    )
    build = build_of(f"{text}configure_file(c.in c.h)", **{"c.in": "#cmakedefine HAVE_39"})
    assert build.headers["build/c.h"] == {"HAVE_39": {"": probe("h39.h")}}
    assert build.overrides[probe_name("h39.h", True)] == "-DHAVE_39=0"


def test_a_check_may_ask_which_system_this_is():
    text = 'check_c_source_compiles("#ifndef __APPLE__\n#error no\n#endif" ON_APPLE)\nconfigure_file(c.in c.h)'
    (where,) = build_of(text, **{"c.in": "#cmakedefine ON_APPLE"}).headers["build/c.h"]["ON_APPLE"].values()
    assert where.implies(defined("__APPLE__"))


def test_fifty_options_may_add_to_one_list():
    text = "".join(
        f'option(O{n} "")\nif(O{n})\nset(S ${{S}} f{n}.c)\nset(F "${{F}} -DF{n}")\nendif()\n' for n in range(50)
    )
    build = build_of(text + "set(CMAKE_C_FLAGS ${F})\nadd_library(l ${S})")
    assert build.programs[0].sources["f20.c"] is build.flags.macros["F20"]["1"] is given("-DO20=ON")


def test_a_package_is_a_probe_unless_it_is_required():
    text = "find_package(A)\nfind_package(B REQUIRED)\nif(A_FOUND AND B_FOUND)\nadd_library(l a.c)\nendif()"
    assert build_of(text).programs[0].sources == {"a.c": probe("package A")}


def test_platforms_follow_the_compilers_macros():
    build = build_of("if(WIN32)\nadd_library(p win.c both.c)\nelse()\nadd_library(p posix.c both.c)\nendif()")
    assert build.programs[0].sources == {"win.c": defined("_WIN32"), "both.c": TRUE, "posix.c": ~defined("_WIN32")}


@pytest.mark.parametrize("test", ["SET_BY_NOBODY", "OUT STREQUAL x", "SIZE GREATER 8"])
def test_what_is_not_known_is_neither_on_nor_off(test):
    start = 'execute_process(COMMAND x OUTPUT_VARIABLE OUT)\nset(SIZE 4 CACHE STRING "")\n'
    (where,) = build_of(f"{start}if({test})\nadd_library(l a.c)\nendif()").programs[0].sources.values()
    assert where is not TRUE and not holds(where)


def test_a_program_with_generated_sources_is_not_whole():
    text = "add_executable(a a.c ${CMAKE_BINARY_DIR}/${G}.c)\nadd_executable(b EXCLUDE_FROM_ALL b.c)"
    assert [(each.whole, each.target) for each in build_of(text).programs] == [(False, ""), (True, "b")]


def test_a_command_from_outside_may_compile_what_it_is_given():
    build = build_of("os_sources_ifndef(CONFIG_B a.c)", Kconfig="")
    assert build.programs[0].sources == {"a.c": ~defined("CONFIG_B")} and not build.whole


def test_an_argument_that_configuring_needs_is_in_the_command():
    build = build_of('option(SURE "")\nif(NOT SURE)\nmessage(FATAL_ERROR "say so")\nendif()')
    assert build.command.configure == "cmake -B build -DSURE=ON" and not is_refused(build)
    guessed = 'option(SURE "")\nif(NOT SURE AND NOT OUTSIDE)\nmessage(FATAL_ERROR "say so")\nendif()'
    assert build_of(guessed).command.configure == "cmake -B build"
    assert build_of('message(FATAL_ERROR "add me to your project")').command is None


def test_a_toolchain_file_that_brings_sources_is_a_build():
    toolchain = "set(CMAKE_SYSTEM_NAME Generic)\nset(CMAKE_C_COMPILER avr-gcc)\nset(CMAKE_C_FLAGS -mmcu=atmega328p)"
    build = build_of("if(CMAKE_CROSSCOMPILING)\nadd_executable(fw fw.c)\nendif()", **{"cmake/avr.cmake": toolchain})
    assert (build.name, build.compiler, sources(build)) == ("avr", "avr-gcc", {"fw.c"})
    assert build.command.configure == "cmake -B build -DCMAKE_TOOLCHAIN_FILE=cmake/avr.cmake"
    assert {"__AVR__", "__AVR_ATmega328P__"} <= macros(build).keys() and build.flags.macros["__linux__"] == {}


def test_a_loop_that_lists_tests_is_followed_if_it_sets_what_is_used_later():
    text = "foreach(n a b)\nadd_test(${n} x)\nlist(APPEND NAMES ${n}.c)\nendforeach()\nadd_library(l ${NAMES})"
    assert sources(build_of(text, **{"a.c": "", "b.c": ""})) == {"a.c", "b.c"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("add_library(l a.c", "`add_library(` is not closed"),
        ("if(A)", "lacks an `endif`"),
        ("endforeach()", "stray `endforeach`"),
        ('set(A x)\nforeach(n RANGE 99)\nset(A "${A}${A}")\nendforeach()\nadd_library(l)', "grows too long"),
    ],
)
def test_a_script_that_cannot_be_read_is_reported_and_the_rest_is_read(text, cause):
    files = {"CMakeLists.txt": "add_subdirectory(d)\nadd_library(m m.c)", "d/CMakeLists.txt": text, "m.c": ""}
    view = view_of(files)
    (build,) = read(view)
    ((path, reason),) = view.problems
    assert path == "d/CMakeLists.txt" and cause in reason
    assert sources(build) == {"m.c"} and not build.whole


@pytest.mark.parametrize(
    "text",
    [
        "function(f)\nf()\nadd_library(l)\nendfunction()\nf()",
        "include(CMakeLists.txt)",
        "while(1)\nset(A 1)\nendwhile()",
    ],
)
def test_a_script_that_never_ends_is_left(text):
    assert sources(build_of(f"{text}\nadd_library(m m.c)")) == {"m.c"}


def test_a_default_that_a_person_may_overrule_is_a_switch():
    build = build_of("if(NOT DEFINED FAST)\nset(FAST ON)\nendif()\nif(FAST)\nadd_library(l a.c)\nendif()")
    assert build.programs[0].sources == {"a.c": ~given("-DFAST=OFF")}


def test_a_library_that_is_left_out_needs_its_target_unless_something_links_it():
    text = "add_library(a EXCLUDE_FROM_ALL a.c)\nadd_library(b EXCLUDE_FROM_ALL b.c)\nadd_executable(m m.c)\n"
    assert [each.target for each in build_of(f"{text}target_link_libraries(m b)").programs] == ["a", "", ""]


def test_a_check_may_get_its_arguments_as_one_list():
    text = "macro(m)\ncheck_function_exists(${ARGN})\nendmacro()\nm(poll HAS)\nif(HAS)\nadd_library(l a.c)\nendif()"
    assert build_of(text).programs[0].sources == {"a.c": probe("poll")}


def test_a_text_that_means_on_keeps_its_spelling():
    build = build_of('set(S on CACHE STRING "")\nif(S STREQUAL "on")\nadd_library(l a.c)\nendif()')
    assert build.programs[0].sources == {"a.c": ~given("-DS=off")}


def test_the_projects_module_for_a_package_may_find_others():
    text = "set(CMAKE_MODULE_PATH .)\nfind_package(Editing)\nif(EDIT_FOUND)\nadd_library(l a.c)\nendif()"
    module = "find_library(LIB edit)\nif(LIB)\nset(EDIT_FOUND 1)\nendif()"
    assert build_of(text, **{"FindEditing.cmake": module}).programs[0].sources == {"a.c": probe("edit")}


def test_a_script_with_words_missing_or_swapped_never_breaks_the_reader():
    chance = random.Random(5)
    text = PROJECT["CMakeLists.txt"] + "\n".join(SNIPPETS)
    parts = re.split(r"(?<=[( ])([^()\s\"#]+)", text)
    for _ in range(30):
        damaged = list(parts)
        for place in chance.sample(range(1, len(parts), 2), 60):
            damaged[place] = chance.choice(["", "", "${A}", "-1", "$<", chance.choice(parts[1::2])])
        assert len(read(view_of(PROJECT | {"CMakeLists.txt": "".join(damaged)}))) == 1
