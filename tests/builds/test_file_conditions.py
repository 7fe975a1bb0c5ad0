import shutil
import subprocess
from itertools import product
from textwrap import dedent

import pytest
from model_kit import cond, model_of, on, reasons

BOOLS = 'mainmenu "T"\n' + "".join(f'config {name}\n bool "{name}"\n' for name in "ABC")
TRISTATE = BOOLS + 'config MODULES\n bool "M"\n modules\nconfig T\n tristate "T"\n'


def kbuild(makefile, **others):
    return model_of({"Kconfig": TRISTATE, "Makefile": "core-y := d/\n", "d/Makefile": makefile, **others})


@pytest.mark.skipif(not shutil.which("make"), reason="make is the oracle")
def test_object_lists_agree_with_make():
    makefile = dedent("""
        common = a.o \\
                 b.o  # c.o
        obj-$(CONFIG_A) += $(common)
        obj-${CONFIG_T} += b.o
        mode-y := off.o
        mode-$(CONFIG_B) := on.o
        obj-y += $(mode-y)
        ifdef CONFIG_A
          obj-y += d.o
        else ifeq ($(CONFIG_T),m)
          obj-y += e.o
        else
          obj-$(CONFIG_B) += f.o
        endif
        ifneq "$(CONFIG_A)$(CONFIG_B)" ""
        \tobj-y += g.o
        endif
        obj-$(subst m,y,$(CONFIG_T)) += h.o
        obj-$(subst y,$(CONFIG_T),$(CONFIG_B)) += p.o
        obj-$(filter $(CONFIG_A) m,$(CONFIG_T)) += q.o
        obj-$(CONFIG_T:m=y) += $(addprefix sub/,i.o j.o)
        obj-y += $(if $(CONFIG_A),k.o,l.o) $(patsubst %.c,%.o,m.c)
        ifneq ($(filter y,$(CONFIG_A) $(CONFIG_T)),)
        obj-y += n.o
        endif
        obj-y := $(filter-out m.o,$(obj-y))
        define unused
        obj-y += o.o
        endef
        show:
        \t@echo $(obj-y) $(obj-m)
    """)
    model = kbuild(makefile)
    names = [*"abdefghklnpq", "on", "off", "sub/i", "sub/j"]
    assert all(model.is_exact(f"d/{name}.c") for name in names)
    for a, b, t in product(("", "y"), ("", "y"), ("", "m", "y")):
        command = ["make", "-sf", "-", f"CONFIG_A={a}", f"CONFIG_B={b}", f"CONFIG_T={t}"]
        listed = subprocess.run(command, input=makefile, capture_output=True, text=True, check=True).stdout.split()
        values = {"CONFIG_A": bool(a), "CONFIG_B": bool(b), "CONFIG_T": t == "y", "CONFIG_T_MODULE": t == "m"}
        ours = {f"{name}.o" for name in names if model.space().holds(model.file_condition(f"d/{name}.c"), values)}
        assert ours == set(listed)


def test_composite_objects_and_subfolders():
    model = kbuild(
        "obj-$(CONFIG_T) += fs.o\nfs-y := core.o\nfs-$(CONFIG_A) += acl.o\nobj-$(CONFIG_B) += e/\n",
        **{"d/e/Kbuild": "include $(src)/more.mk\n obj-y += x.o\n", "d/e/more.mk": "lib-$(CONFIG_C) += y.o\n"},
    )
    assert model.file_condition("d/core.c") is on("T || T_MODULE")
    assert model.file_condition("d/acl.c") is on("A && (T || T_MODULE)")
    assert model.file_condition("d/e/y.c") is on("B && C")
    assert model.file_condition("d/e/x.h") is cond("1")


def test_a_file_that_no_list_names_goes_with_its_folder():
    model = kbuild("obj-$(CONFIG_B) += e/\n")
    assert model.file_condition("d/e/part.c") is on("B") and not model.is_exact("d/e/part.c")


def test_what_is_unknown_widens_a_condition_and_makes_it_inexact():
    model = kbuild("""
        ifeq ($(shell uname),Linux)
        obj-$(CONFIG_A) += a.o
        else
        obj-$(CONFIG_B) += a.o
        endif
        obj-$(CONFIG_C) += b_$(BOARD).o $(call pick,c.o)
    """)
    assert [model.file_condition(f"d/{name}.c") for name in ("a", "b_x", "c")] == [on("A || B"), on("C"), on("C")]
    assert not any(model.is_exact(f"d/{name}.c") for name in ("a", "b_x", "c"))


def test_an_option_that_kconfig_lacks_builds_nothing_unless_it_is_the_only_one():
    model = kbuild("obj-$(CONFIG_A) += a.o\nobj-$(CONFIG_GONE) += a.o b.o\n")
    assert (model.file_condition("d/a.c"), model.file_condition("d/b.c")) == (on("A"), cond("1"))


def test_variables_exported_from_above_and_a_top_makefile_that_rewrites_its_lists():
    top = """
        ifeq ($(MAKECMDGOALS),)
        libs-y := d/
        endif
        libs-y := $(patsubst %/, %/lib.a, $(libs-y))
        ifdef CONFIG_A
        BITS := 32
        else
        BITS := 64
        endif
        export BITS
    """
    model = kbuild("lib-y += io_$(BITS).o\n", Makefile=top)
    assert model.file_condition("d/io_64.c") is on("!A") and model.is_exact("d/io_64.c")


def test_lists_in_comments():
    files = {"Config.in": BOOLS, "d/Kbuild.src": "lib-y:=\nINSERT\n", "d/a.c": "//kbuild:lib-$(CONFIG_A) += a.o b.o\n"}
    assert model_of(files).file_condition("d/b.c") is on("A")


def test_a_makefile_that_cannot_be_read_is_reported():
    model = kbuild("ifdef CONFIG_A\nobj-y += a.o\n")
    assert model.file_condition("d/a.c") is cond("1")
    assert reasons(model) == ["d: the conditions on its files are ignored: an `if` in d/Makefile has no `endif`"]


CMAKE = {
    "CMakeLists.txt": """
        cmake_minimum_required(VERSION 3.13)
        project(demo NONE)
        option(WITH_TLS "TLS (or not)" ON)
        option(WITH_LOG "Logging")
        option(TINY "No cache" OFF)
        option(EXTRAS "C never sees this" OFF)
        include(cmake/more.cmake)
        set(SOURCES main.c)  # commented.c
        #[[ list(APPEND SOURCES commented.c) ]]
        if(WITH_TLS)
          set(USE_TLS 1)
          list(APPEND SOURCES tls.c)
        elseif(WITH_LOG AND NOT (TINY OR EXTRAS))
          list(APPEND SOURCES plain_log.c)
        endif()
        IF (NOT TINY)
          add_definitions(-DHAVE_CACHE)
          add_subdirectory(cache)
        ENDIF ()
        if(EXTRAS)
          list(APPEND SOURCES extra.c)
        endif()
        configure_file(config.h.in config.h)
        add_executable(demo ${SOURCES})
    """,
    "cmake/more.cmake": 'set(POOL 16 CACHE STRING "Slots")\n',
    "cache/CMakeLists.txt": """
        if(NOT WITH_LOG)
          return()
        endif()
        set(SOURCES ${SOURCES} ${CMAKE_CURRENT_SOURCE_DIR}/log.c PARENT_SCOPE)
    """,
    "config.h.in": "#cmakedefine USE_TLS 1\n#cmakedefine01 WITH_LOG\n#define POOL @POOL@\n",
}


def test_cmake_conditions_are_in_the_macros_that_c_sees():
    model = model_of(CMAKE | dict.fromkeys(["main.c", "tls.c", "cache/log.c", "commented.c"], ""))
    found = {path: (model.file_condition(path), model.is_exact(path)) for path in ("main.c", "tls.c", "commented.c")}
    assert found == {
        "main.c": (cond("1"), True),
        "tls.c": (cond("defined(USE_TLS)"), True),
        "commented.c": (cond("1"), False),
    }


def test_cmake_lists_that_test_kconfig():
    model = model_of(
        {
            "Kconfig": BOOLS,
            "CMakeLists.txt": "add_subdirectory_ifdef(CONFIG_A d)\n",
            "d/CMakeLists.txt": "os_sources_ifndef(CONFIG_B a.c)\nif(CONFIG_C)\nos_sources(b.c)\nendif()\n",
            "d/a.c": "",
            "d/b.c": "",
        }
    )
    assert (model.file_condition("d/a.c"), model.file_condition("d/b.c")) == (on("A && !B"), on("A && C"))


def test_a_cmake_script_that_cannot_be_read_is_reported():
    [reason] = reasons(model_of({"CMakeLists.txt": "add_library(l a.c\n"}))
    assert reason.startswith("CMakeLists.txt: ") and "`add_library(` is not closed" in reason
