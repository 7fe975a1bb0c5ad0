import pytest
from model_kit import cond, model_of, reasons

from copro_bot.builds.feature_model import is_build_file
from copro_bot.model.rule import same


def described(model, *names):
    """As text, so that 0 and False differ."""
    return [f"{option.kind} {option.default}" if (option := model.option(name)) else None for name in names]


def test_a_template_declares_options():
    template = """
        #ifndef CONFIG_H
        #define CONFIG_H
        #cmakedefine USE_TLS 1
        #  cmakedefine01 USE_LOG
        #cmakedefine CA_PATH "${CA_PATH}"
        #undef HAVE_UNISTD_H
        #undef HAVE_WINSOCK2_H
        #undef PACKAGE_VERSION
        #define POOL @POOL@ /* slots */
        #undef ssize_t
        /* #undef OLD */
        #endif
    """
    model = model_of({"src/config.h.in": template})
    assert described(model, "USE_TLS", "USE_LOG", "CA_PATH", "POOL") == ["bool False", "int 0", "string False", "int 1"]
    assert described(model, "HAVE_UNISTD_H", "HAVE_WINSOCK2_H", "PACKAGE_VERSION") == [
        "bool True",
        "bool False",
        "string True",
    ]
    assert described(model, "CONFIG_H", "ssize_t", "OLD") == [None] * 3
    assert model.option("USE_TLS").origin == "src/config.h.in"


def test_a_flag_is_never_zero_and_a_zero_or_one_is_never_undefined():
    space = model_of({"config.h.cmake": "#cmakedefine FLAG 1\n#cmakedefine01 BIT\n#undef HAVE_DECL_X\n"}).space()
    assert not space.possible(cond("defined(FLAG) && !FLAG")) and not space.possible(cond("!defined(BIT)"))
    assert space.possible(cond("defined(HAVE_DECL_X) && !HAVE_DECL_X"))
    assert space.witness(cond("!FLAG"))["FLAG"] is False and same(space.witness(cond("!BIT"))["BIT"], 0)
    assert same(space.narrowed((), {"FLAG": 1}).witness(cond("!FLAG"))["FLAG"], 0)  # The code has a fallback.


def test_a_template_is_passed_over_where_its_header_is_in_the_tree():
    assert (
        model_of({"version.h.in": "#define MAJOR @MAJOR@\n", "version.h": "#define MAJOR 2\n"}).option("MAJOR") is None
    )


def test_cmake_gives_the_defaults_of_macros():
    model = model_of(
        {
            "CMakeLists.txt": """
                if(WIN32)
                  set(ENABLE_TLS OFF)
                endif()
                option(ENABLE_TLS "TLS" ON)
                option(ENABLE_LOG "Log" ON)
                cmake_dependent_option(USE_H2 "HTTP/2" ON "ENABLE_TLS;NOT WIN32" OFF)
                set(USE_SIMD ON CACHE BOOL "SIMD")
                option(BUILD_TESTS "Tests" ON)
                if(ENABLE_TLS)
                  set(USE_TLS ON)
                endif()
                if(NOT ENABLE_LOG)
                  set(CMAKE_C_FLAGS "${CMAKE_C_FLAGS} -O2 -DNO_LOG")
                endif()
                add_library(demo a.c)
                configure_file(config.h.in config.h)
                target_compile_definitions(demo PRIVATE DEPTH=4 $<$<BOOL:${USE_SIMD}>:SIMD>)
                if(BUILD_TESTS)
                  add_subdirectory(tests)
                endif()
            """,
            "a.c": "",
            "tests/CMakeLists.txt": "add_compile_definitions(MOCKED)\n",
            "config.h.in": "#cmakedefine USE_TLS\n#cmakedefine USE_H2\n#cmakedefine HAVE_POLL_H\n",
        }
    )
    found = described(model, "USE_TLS", "USE_H2", "NO_LOG", "DEPTH", "SIMD", "MOCKED", "ENABLE_TLS", "PRIVATE")
    assert found == ["bool True", "bool True", "bool False", "int 4", "bool True", None, None, None]


OPTION_FILE = {
    "scripts/conf.dfa": """
        file conf.h scripts/conf.dfa CONF_H
        option READ enables ok_io
        option WRITE enables ok_io
        option READ_ANCILLARY_CHUNKS requires READ
        option WRITE_ANCILLARY_CHUNKS requires WRITE
        option SCALE requires READ,
           FLOAT
        option FLOAT
        option HOOKS if SCALE, WRITE
        option DEBUG disabled
        chunk text enables ZIP
    """,
    "scripts/conf.h.prebuilt": "#define IMG_SIZE 8192\n/*#undef IMG_DEBUG_ON*/\n#define IMG_LINK extern\n"
    + "".join(f"#define IMG_{name}_ON\n" for name in ("READ", "WRITE", "SCALE", "FLOAT", "HOOKS", "ZIP", "READ_text")),
    "user.dfa": "option READ off\n",
}


def test_a_prebuilt_header_gives_defaults():
    found = described(model_of(OPTION_FILE), "IMG_SIZE", "IMG_LINK", "IMG_DEBUG_ON", "IMG_READ_ON", "IMG_WRITE_text_ON")
    assert found == ["int 8192", "string True", "bool False", "bool True", "bool True"]


@pytest.mark.parametrize(
    ("on", "off", "allowed"),
    [
        ("SCALE", "FLOAT", False),
        ("HOOKS", "SCALE WRITE", False),
        ("HOOKS", "SCALE", True),
        ("READ_text", "ZIP", False),
        ("ZIP", "READ_text WRITE_text", False),
        ("WRITE_text", "WRITE", False),
        ("", "READ WRITE", False),
        ("DEBUG", "READ", True),
    ],
)
def test_an_option_file_gives_constraints(on, off, allowed):
    options = {f"IMG_{name}_ON": name in on.split() for name in f"{on} {off}".split()}
    assert model_of(OPTION_FILE).space().allows(options) is allowed


def test_an_option_file_whose_macros_are_unknown_is_reported():
    [reason] = reasons(model_of({"conf.dfa": OPTION_FILE["scripts/conf.dfa"]}))
    assert reason.startswith("conf.dfa: its options are ignored")


def test_settings():
    model = model_of(
        {"config.h.in": "#cmakedefine TLS\n"},
        defaults={"TLS": True, "POOL": 4},
        fixed={"OLD": False},
        constraints=("!defined(H2) || defined(TLS)", "POOL >= 1", "A &&", "defined(OLD)"),
    )
    space = model.space()
    assert described(model, "TLS", "POOL") == ["bool True", "int 4"]
    assert (model.fixed("OLD"), model.fixed("TLS"), model.fixed("__DOXYGEN__")) == (False, None, False)
    assert model.fixed("POOL_IN_DOXYGEN_") is False
    assert space.witness(cond("defined(H2)")) == {"H2": True} and not space.possible(cond("!POOL"))
    assert reasons(model) == [
        ".copro.toml: the constraint `A &&` is ignored: a condition ends too early",
        ".copro.toml: the constraint `defined(OLD)` is ignored: it leaves no valid configuration",
    ]


DIMACS = "c 1 H2\nc 2 TLS\np cnf 3 2\n-1 3 0\n-3\n2 0\n"


def test_dimacs_with_a_helper_variable():
    model = model_of({"m.cnf": DIMACS}, dimacs=("m.cnf",))
    assert model.space().witness(cond("defined(H2)")) == {"H2": True, "TLS": True}
    zero_or_one = model.space((), {"H2": 0, "TLS": 0})
    assert zero_or_one.possible(cond("!H2 && !TLS")) and not zero_or_one.possible(cond("H2 && !TLS"))
    assert model.problems == ()


def test_dimacs_may_name_kconfig_options_without_their_prefix():
    model = model_of({"m.cnf": DIMACS, "Kconfig": 'config H2\n bool "H"\nconfig TLS\n bool "T"\n'}, dimacs=("m.cnf",))
    assert not model.space().allows({"CONFIG_H2": True, "CONFIG_TLS": False})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "no such file"),
        ("", "no line `p cnf"),
        ("1 0\n", "line 1 is neither"),
        ("c 1 A\np cnf 1 1\n2 0\n", "`2` on line 3"),
        ("c 1 A\np cnf 1 2\n1 0\n", "announces 2 clauses and has 1"),
        ("p cnf 1 1\n1 0\n", "no variable has a name"),
        ("c 1 A\np cnf 1 2\n1 0\n-1 0\n", "no valid configuration"),
    ],
)
def test_bad_dimacs_is_reported_and_ignored_whole(text, cause):
    model = model_of({} if text is None else {"m.cnf": text}, dimacs=("m.cnf",))
    assert model.space().possible(cond("!defined(A)"))
    [reason] = reasons(model)
    assert reason.startswith("m.cnf: its constraints are ignored") and cause in reason


def test_summary():
    assert model_of({"a.c": ""}).summary() == ((), 0, 0)
    files = {"Kconfig": 'mainmenu "T"\nconfig A\n bool "A"\nconfig B\n bool "B"\n depends on A\n', "m.cnf": DIMACS}
    assert model_of(files, dimacs=("m.cnf",), constraints=("X",)).summary() == (("Kconfig", "DIMACS"), 2, 4)


def test_which_files_can_change_the_model():
    assert all(
        map(is_build_file, ["a/Kconfig.debug", "Config.src", "Makefile.am", "a/config.h.in", "x.cmake", "configure.ac"])
    )
    assert not any(map(is_build_file, ["README.md", "a.c", "config.h"]))
