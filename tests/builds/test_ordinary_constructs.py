"""Ways to offer a switch or to pass a macro that most projects use somewhere."""

import json

import pytest
from build_kit import holds
from model_kit import model_of

from copro_bot.builds.read.machines import PROCESSORS, SYSTEMS
from copro_bot.builds.records import given
from copro_bot.model.platforms import is_known

ADD = "\nadd_compile_definitions(X)\nendif()"
X_IF_ON = "if %s\nadd_project_arguments('-DX', language: 'c')\nendif"


def cmake(text, sources="x.c"):
    return {"CMakeLists.txt": f"project(p C)\nadd_executable(x {sources})\n{text}"}


def meson(text, options=""):
    return {"meson.build": f"project('p', 'c'{options})\n{text}\nexecutable('x', 'x.c')"}


def given_to(files, path, *arguments):
    build = model_of({"x.c": "", "y.cpp": "", "src/x.c": ""} | files).build
    assert set(arguments) <= {argument for switch in build.switches for argument in switch.arguments}
    tables = [
        *build.headers.values(),
        build.flags.macros,
        *(p.flags.macros for p in build.programs if path in p.sources),
    ]
    return next((body for table in tables for body, at in table.get("X", {}).items() if holds(at, *arguments)), None)


@pytest.mark.parametrize(
    ("files", "argument"),
    [
        (cmake('set(TLS AUTO CACHE STRING "")\nif(TLS)' + ADD), "-DTLS=OFF"),
        (cmake('set(IO one CACHE STRING "")\nif(NOT IO MATCHES "^(two|three)$")' + ADD), "-DIO=three"),
        (cmake("if(NOT BUILD_SHARED_LIBS)" + ADD), "-DBUILD_SHARED_LIBS=ON"),
        (meson(X_IF_ON % "get_option('debug')"), "-Dbuildtype=release"),
        (
            meson(X_IF_ON % "get_option('b_ndebug') == 'false'", ", default_options: 'b_ndebug=if-release'"),
            "-Dbuildtype=release",
        ),
        ({"Makefile": "M ?= a\nF_a = -DX\nF_b = -O2\nCFLAGS += $(F_$(M))\nx: x.o"}, "M=b"),
        (
            {
                "configure": "for o; do case $o in --tls=*) t=${o#*=};; esac; done\n"
                '[ "$t" = none ] || echo "#define X 1" >new\ncmp -s new config.h || mv new config.h'
            },
            "--tls=none",
        ),
        (
            {
                "configure.ac": "AC_INIT([p], [1])\n"
                "AC_ARG_WITH([tls], [--with-tls=LIB openssl or no], [], [with_tls=openssl])\n"
                "AS_CASE([$with_tls], [openssl], [AC_DEFINE([X])])\nAC_OUTPUT"
            },
            "--without-tls",
        ),
    ],
)
def test_a_switch_takes_the_macro_away(files, argument):
    assert (given_to(files, "x.c"), given_to(files, "x.c", argument)) == ("1", None)


@pytest.mark.parametrize(
    "files",
    [
        cmake("target_compile_definitions(x PRIVATE $<$<COMPILE_LANGUAGE:C>:X>)", "x.c y.cpp"),
        cmake("set(CMAKE_C_FLAGS -DX)", "y.cpp x.c"),
        {"meson.build": "project('p', 'c', 'cpp')\nexecutable('x', 'x.c', 'y.cpp', c_args: '-DX')"},
    ],
)
def test_a_flag_for_one_language(files):
    assert (given_to(files, "x.c"), given_to(files, "y.cpp")) == ("1", None)


@pytest.mark.parametrize(
    ("files", "body"),
    [
        (cmake("add_definitions(/DX=2)"), "2"),
        (cmake("pkg_check_modules(Z REQUIRED z)\nadd_definitions(-DX=${Z_FOUND})"), "1"),
        (cmake("check_c_compiler_flag(-mfpu=neon OK)\nif(OK)" + ADD), None),
        (cmake("check_c_compiler_flag(-msse2 OK)\nif(OK)" + ADD), "1"),
        (
            cmake(
                "target_compile_definitions(x PRIVATE $<TARGET_PROPERTY:a,INTERFACE_COMPILE_DEFINITIONS>)\n"
                "add_library(a INTERFACE)\nadd_library(b INTERFACE)\ntarget_link_libraries(a INTERFACE b)\n"
                "target_compile_definitions(b INTERFACE X)"
            ),
            "1",
        ),
        (meson("add_project_dependencies(declare_dependency(compile_args: '-DX'), language: 'c')"), "1"),
        ({"meson.build": "project('p', 'c')\ntest('t', executable('t', 'x.c', c_args: '-DX'))"}, "1"),
        ({"platformio.ini": "[env:e]\nplatform = native\nbuild_type = debug\ndebug_build_flags = -DX"}, "1"),
        ({"platformio.ini": "[env:e]\nplatform = native\ndebug_build_flags = -DX"}, None),
        ({"platformio.ini": "[env:e]\nplatform = native\nbuild_flags = -UX -DX=2"}, None),
    ],
)
def test_the_default_build_passes_what_the_real_tool_does(files, body):
    assert given_to(files, "x.c") == body


@pytest.mark.parametrize("flag", ["/DX=3", "@flags.rsp"])
def test_a_database_with_microsofts_flags_or_a_response_file(repo, flag):
    database = json.dumps([{"directory": ".", "file": "x.c", "command": f"cc {flag} -c x.c"}])
    source = "#if X == 3\nint v;\n#endif\nint f(void) { return %s; }\n"
    repo.commit({"compile_commands.json": database, "flags.rsp": "-DX=3\n", "x.c": source % 0})
    repo.commit({"x.c": source % "v"})
    assert "No new findings" in repo.bot("check", "HEAD").stdout


def test_a_listed_link_compiles_the_file_that_it_leads_to(repo):
    (repo.path / "x.c").symlink_to("real.c")
    repo.commit({"Makefile": "x: x.o\n", "real.c": "int main(void) { return 0; }\n"})
    (build,) = json.loads(repo.bot("builds", "--format", "json").stdout)["builds"]
    assert [each["sources"] for each in build["programs"]] == [["real.c"]]


def test_a_header_that_sed_makes_from_config_h_has_its_macros_under_the_new_names():
    script = "AC_INIT([p], [1])\nAC_CONFIG_HEADERS([config.h])\nAC_ARG_ENABLE([a], [--enable-a])\n"
    script += 'AS_IF([test "$enable_a" = yes], [AC_DEFINE([A])])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT'
    makefile = "lib/p.h: config.h prefix.sed\n\tsed -f prefix.sed <config.h >$@\n"
    files = {"configure.ac": script, "Makefile.am": makefile, "prefix.sed": r"s/#\( *\)define /#\1define P_/"}
    assert model_of(files).build.headers["lib/p.h"]["P_A"] == {"1": given("--enable-a")}


def test_a_makefile_that_needs_no_configuring_comes_before_other_systems():
    files = meson("") | {"Makefile": "x: x.o", "x.c": ""}
    assert model_of(files).build.system == "Make"
    assert model_of(files | {"Makefile.in": ""}).build.system == "Meson"


@pytest.mark.parametrize(
    "rule",
    [
        'x.o: x.c\n\t$(CC) -DV="\\"$(if $(A),1,2)\\"" -DX -c x.c',
        "x.o: x.c\n\tfrom=x.c; $(CC) -DX -o $@ -c $$from",
        "x.o: x.c\n\t$(CC) -DX -o $@ -c `basename $<`",
        "%.o: %.c\n\t$(CC) -MF $(dir $@)$(notdir $@).d -DX -o $@ -c $<",
        "%.o: %.c\n\t$(CC) -D$(subst x.o,X,$@) -o $@ -c $<",
    ],
)
def test_recipes_that_work_out_their_words(rule):
    assert given_to({"Makefile": f"x: x.o\n\t$(CC) -o $@ $(filter %.o,$^)\n{rule}"}, "x.c") == "1"


def test_a_test_program_for_threads_finds_them():
    program = "[AC_LANG_SOURCE([#ifndef _REENTRANT\n#error no threads\n#endif])]"
    script = f"AC_INIT([p], [1])\nCFLAGS=-pthread\nAC_LINK_IFELSE({program}, [AC_DEFINE([X])])\nAC_OUTPUT"
    assert given_to({"configure.ac": script}, "x.c") == "1"


def test_every_machine_that_scripts_name_is_a_platform_of_the_model():
    assert all(map(is_known, [*SYSTEMS, *PROCESSORS]))
