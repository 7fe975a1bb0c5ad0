"""Other platforms, with the real zig."""

import os
from platform import machine

import pytest
from proving import CMAKE, MAKE, MESON, SOUND, after, alarms, proved, start

from copro_bot.builds.run import cross
from copro_bot.builds.targets import TARGETS
from copro_bot.results import NOT_MEASURED
from copro_bot.settings import PLATFORMS, Settings
from copro_bot.sources.memory import MemoryTree
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.platforms import supported

START = "#include <stdint.h>\n#include <stdio.h>\n#include <sys/stat.h>\n#include <unistd.h>\n"
# For each, a line under no `#if` that only it refuses, and the line mended.
FAULTS = {
    "windows": ('int f(void) { return mkdir("a", 0700); }', 'int f(void) { return rmdir("a"); }'),
    "macos": ("int f(void) { return fdatasync(1); }", "int f(void) { return fsync(1); }"),
    "freebsd": ("#include <sys/epoll.h>", "#include <poll.h>"),
    "musl": ("__uint32_t count;", "uint32_t count;"),
    "x86": ('void f(uint64_t n) { printf("%lu", n); }', 'void f(uint64_t n) { printf("%llu", n + 0ULL); }'),
    "arm64": ('_Static_assert((char)-1 < 0, "");', '_Static_assert((signed char)-1 < 0, "");'),
}


def supporting(*names):
    return {".copro.toml": f"platforms = {list(names)}\n"}


def test_every_platform_of_the_settings_is_a_target_and_is_tested():
    assert tuple(TARGETS) == PLATFORMS == tuple(FAULTS)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_proved_and_its_mended_twin_passes(repo, name):
    if name == "arm64" and machine() != "x86_64":
        pytest.skip("another machine")
    broken, mended = (f"{START}{each}\n{SOUND}" for each in FAULTS[name])
    start(repo, {"Makefile": "CFLAGS = -Wall -Werror\na: a.o\n", "a.c": START + SOUND} | supporting(name))
    repo.commit({"a.c": mended})
    review = proved(repo)
    outcomes = {each.get("platform", {}).get("name"): each["outcome"] for each in review["configurations"]}
    assert alarms(review) == [] and outcomes[TARGETS[name].title] == "passed"
    repo.commit({"a.c": broken})
    review = proved(repo)
    assert alarms(review) == ["a.c:5 error proved"]
    platform = review["findings"][0]["platform"]
    assert (platform["command"], review["findings"][0]["command"]) == ("make -B", None)
    assert TARGETS[name].zig in platform["checked_with"]
    repo.git("rm", "--quiet", ".copro.toml")
    assert alarms(proved(repo, "check", "HEAD", *platform["repeat"].split()[1:])) == ["a.c:5 error proved"]


@pytest.mark.parametrize("files", [CMAKE, MESON], ids=["cmake", "meson"])
def test_a_platform_combines_with_a_switch(repo, files):
    code = SOUND.replace("#ifdef WIDE", "#if defined(WIDE) && defined(__APPLE__)")
    start(repo, files | {"a.c": code})
    repo.commit({"a.c": code.replace("return p.x", "return p * 2", 1)})
    [finding] = proved(repo)["findings"]
    assert (finding["basis"], finding["platform"]["name"]) == ("proved", "macOS")
    assert "wide=" in finding["platform"]["command"].lower()


def test_a_library_is_lent_and_what_cannot_be_is_turned_off(repo):
    script = CMAKE["CMakeLists.txt"] + (
        "find_package(ZLIB REQUIRED)\ntarget_link_libraries(a ZLIB::ZLIB)\n"
        'option(WITH_EPOLL "" ON)\ninclude(CheckIncludeFile)\ncheck_include_file(sys/epoll.h HAS_IT)\n'
        'if(WITH_EPOLL AND NOT HAS_IT)\nmessage(FATAL_ERROR "epoll was not found")\nendif()\n'
    )
    code = "#include <zlib.h>\n" + SOUND.replace("#ifdef WIDE", "#ifdef __APPLE__")
    start(repo, CMAKE | {"CMakeLists.txt": script, "a.c": code})
    repo.commit({"a.c": code.replace("return p.x", "return *(z_stream *)0", 1)})
    [finding] = proved(repo)["findings"]
    assert finding["basis"] == "proved" and finding["platform"]["checked_with"].endswith("with -DWITH_EPOLL=OFF")


def test_what_the_stand_in_lacks_or_is_stricter_about_refuses_no_commit(repo):
    start(repo, MAKE | {"a.c": SOUND} | supporting("windows", "macos"))
    assert after(repo, {"a.c": "#ifdef __APPLE__\n#include <IOKit/IOKitLib.h>\n#endif\n" + SOUND}) == []
    assert after(repo, {"a.c": "#ifdef _WIN32\nchar *handle = 2;\n#endif\n" + SOUND}) == ["a.c:2 warning proved"]


def test_a_file_that_never_compiled_for_a_platform_proves_nothing_there(repo):
    start(repo, MAKE | {"a.c": "#include <sys/epoll.h>\n" + SOUND} | supporting("macos"))
    assert after(repo, {"a.c": "#include <sys/epoll.h>\nstruct epoll_event event;\n" + SOUND}) == []


def test_only_the_platforms_that_the_project_speaks_of_are_tried(repo):
    def names(files):
        return [each.name for each in supported(Catalogue(MemoryTree(files)), Settings())]

    assert names({"a.c": SOUND, "Makefile": "# Never tried on Darwin.\n"}) == []
    assert names({"a.c": "#ifdef _WIN32\n#endif\n", ".github/workflows/ci.yml": "container: alpine\n"}) == [
        "windows",
        "musl",
    ]
    start(repo, MAKE | {"a.c": START + SOUND})
    assert after(repo, {"a.c": f"{START}{FAULTS['windows'][0]}\n{SOUND}"}) == []


def test_without_the_extra_one_line_says_how_to_get_it(repo, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['ziglang'] = None\n")
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    code = SOUND.replace("WIDE", "__APPLE__")
    start(repo, MAKE | {"a.c": code})
    repo.commit({"a.c": code.replace("return p.x", "return p.x + 1", 1)})
    assert repo.bot("check", "HEAD", "--prove", env=env).stdout.count(cross.NO_EXTRA) == 1
    repo.commit({"b.c": "int b;\n"})
    assert cross.NO_EXTRA not in repo.bot("check", "HEAD", "--prove", env=env).stdout


def test_the_hook_configures_no_platform_that_the_change_does_not_need(repo):
    start(repo, MAKE | {"a.c": START + SOUND} | supporting("macos"))
    repo.stage({"a.c": f"{START}{FAULTS['macos'][0]}\n{SOUND}"})
    hook = {"GIT_INDEX_FILE": ".git/index"}
    review = proved(repo, "check", env=hook)
    assert alarms(review) == [] and review["notices"] == [f"Not tried on macOS: {NOT_MEASURED}."]
    proved(repo, "builds")
    assert alarms(proved(repo, "check", env=hook)) == ["a.c:5 error proved"]


@pytest.mark.parametrize("name", ["windows", "macos"])
def test_a_link_test_in_cpp_finds_the_cpp_library_and_nothing_that_is_missing(repo, name):
    script = "project('a', 'cpp')\ncpp = meson.get_compiler('cpp')\n"
    script += "assert(cpp.links('#include <new>\\nint main() { throw new int; }'))\n"
    script += "assert(not cpp.links('extern \"C\" int gone(); int main() { throw gone(); }'))\n"
    code = SOUND.replace("#ifdef WIDE", "#ifndef __linux__")
    start(repo, {"meson.build": script + "executable('a', 'a.cpp')\n", "a.cpp": code} | supporting(name))
    repo.commit({"a.cpp": code.replace("return p.x", "return p * 2", 1)})
    assert alarms(proved(repo, "check", "HEAD", "--platform", name)) == ["a.cpp:9 error proved"]


def test_a_platform_passes_though_it_lacks_a_header_that_the_reading_gave_it(repo):
    script = CMAKE["CMakeLists.txt"].replace(
        "configure_file", "include(CheckIncludeFile)\ncheck_include_file(kit/api.h HAVE_KIT)\nconfigure_file"
    )
    code = SOUND.replace("#ifdef WIDE", "#ifdef __APPLE__\n#ifdef HAVE_KIT\n    p.x += 1;\n#endif")
    start(repo, {"CMakeLists.txt": script, "config.h.in": "#cmakedefine HAVE_KIT\n", "a.c": code})
    repo.commit({"a.c": code.replace("return p.x", "return p.x * 2", 1).replace("+= 1", "+= 2")})
    first = proved(repo)["configurations"][0]
    assert (first["platform"]["name"], first["outcome"]) == ("macOS", "passed")


def test_what_stops_every_file_is_turned_off_and_gettext_is_lent(repo):
    makefile = "ifdef NO_EPOLL\nCFLAGS += -DNO_EPOLL\nendif\na: a.o\n"
    code = (
        "#include <iconv.h>\n#include <libintl.h>\n#ifndef NO_EPOLL\n#include <sys/epoll.h>\n#endif\n" + START + SOUND
    )
    start(repo, {"Makefile": makefile, "a.c": code} | supporting("windows"))
    repo.commit({"a.c": code + FAULTS["windows"][0]})
    [finding] = proved(repo)["findings"]
    assert (finding["basis"], finding["platform"]["command"]) == ("proved", "make -B")
    assert finding["platform"]["checked_with"].endswith("with NO_EPOLL=1")


def test_a_new_file_does_not_answer_for_an_old_header_that_a_platform_refuses(repo):
    start(repo, MAKE | {"a.c": SOUND, "old.h": "#include <sys/epoll.h>\n"} | supporting("macos"))
    assert after(repo, {"Makefile": "a: a.o b.o\n", "b.c": '#include "old.h"\nint b;\n'}) == []
