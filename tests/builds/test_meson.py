import random
import re
from pathlib import Path

import pytest
from build_kit import holds, is_refused, sources, view_of
from kit import write
from real_builds import compiled, defined_in, files_in, needs, predicted, shell, written_in

from copro_bot.builds.read.meson.project import read
from copro_bot.builds.records import given, probe
from copro_bot.logic.cond import TRUE, defined

PROJECT = files_in(Path(__file__).parent / "projects/meson")


def build_of(text, options=""):
    files = {"meson.build": f"project('p', 'c')\n{text}", "meson.options": options}
    return read(view_of(files | dict.fromkeys(re.findall(r"\w+\.c\b", text), "")))[0]


def in_the_sources(files):
    """Meson also searches folders of the build tree that hold no header."""
    return {path: (macros, {it for it in folders if not it.startswith("build/")}) for path, (macros, folders) in files}


@needs("meson", "ninja", "cc")
def test_the_switches_give_the_flags_files_and_headers_that_meson_gives(tmp_path):
    write(tmp_path, PROJECT)
    (build,) = read(view_of(PROJECT))
    assert [argument for switch in build.switches for argument in switch.arguments] == [
        *("-Dtls=enabled", "-Dtls=disabled", "-Dlog=true", "-Dwaiting=select"),
        *("-Dcodecs=", "-Dcodecs=raw,zip", "-Db_ndebug=true"),
    ]
    choices = [[], ["-Dlog=true", "-Dcodecs=raw,zip"], ["-Dtls=disabled", "-Dwaiting=select", "-Db_ndebug=true"]]
    for arguments in [*choices, ["-Dlog=true", "-Dtls=enabled"]]:
        run = shell(f"rm -rf build && {build.command.configure} {' '.join(arguments)}", tmp_path)
        assert is_refused(build, *arguments) == bool(run.returncode), run.stdout
        if not run.returncode:
            assert in_the_sources(predicted(build, *arguments).items()) == in_the_sources(compiled(tmp_path).items())
            for header in ("build/config.h", "build/public.h"):
                assert defined_in(build.headers[header], *arguments) == written_in(tmp_path / header), arguments
    assert [each.message for each in build.refusals] == ["select cannot log", "TLS cannot log"]


def test_programs_know_what_they_link():
    app = read(view_of(PROJECT))[0].programs[-1]
    assert (app.name, app.kind, app.whole) == ("app", "executable", True)
    assert app.links == {"core": TRUE, "plugin": given("-Dlog=true")}


def test_a_feature_takes_its_dependency_only_if_the_machine_has_it():
    text = "z = dependency('zlib', required: get_option('z'))\nif z.found()\nlibrary('l', 'z.c')\nendif"
    where = build_of(text, "option('z', type: 'feature')").programs[0].sources["z.c"]
    assert where is given("-Dz=enabled") | (probe("package zlib") - given("-Dz=disabled"))


def test_fifty_options_may_add_to_one_array():
    text = "s = []\nforeach n : range(50)\nif get_option(f'o@n@')\ns += f'f@n@.c'\nendif\nendforeach\n"
    options = "".join(f"option('o{n}', type: 'boolean', value: false)\n" for n in range(50))
    assert build_of(f"{text}library('l', s) # f20.c", options).programs[0].sources == {"f20.c": given("-Do20=true")}


def test_platforms_follow_the_compilers_macros():
    build = build_of("library('l', host_machine.system() == 'windows' ? 'win.c' : 'posix.c')")
    assert build.programs[0].sources == {"win.c": defined("_WIN32"), "posix.c": ~defined("_WIN32")}


@pytest.mark.parametrize("test", ["run_command('x').stdout() == 'y'", "get_option('size') > 8", "import('odd').ask()"])
def test_what_is_not_known_is_neither_on_nor_off(test):
    build = build_of(f"if {test}\nlibrary('l', 'a.c')\nendif", "option('size', type: 'integer', value: 4)")
    (where,) = build.programs[0].sources.values()
    assert where is not TRUE and not holds(where)


def test_a_program_with_generated_sources_is_not_whole():
    text = "executable('a', 'a.c', custom_target(output: 'g.' + 'c'))\nexecutable('b', 'b.c', build_by_default: false)"
    assert [(each.whole, each.target) for each in build_of(text).programs] == [(False, ""), (True, "b")]


def test_an_argument_that_configuring_needs_is_in_the_command():
    build = build_of("assert(get_option('sure'))", "option('sure', type: 'boolean', value: false)")
    assert build.command.configure == "meson setup build -Dsure=true" and not is_refused(build)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("\nlibrary('l',", "syntax error in line"), ("s = 'x'\nforeach n : range(99)\ns += s\nendforeach", "too long")],
)
def test_a_script_that_cannot_be_read_is_reported_and_the_rest_is_read(text, cause):
    view = view_of({"meson.build": "subdir('d')\nlibrary('m', 'm.c')", "d/meson.build": text, "m.c": ""})
    (build,) = read(view)
    ((path, reason),) = view.problems
    assert path == "d/meson.build" and cause in reason
    assert sources(build) == {"m.c"} and not build.whole


def test_mesons_warnings_are_not_printed(capsys):
    assert sources(build_of("subdir('.')\nlibrary('m', 'm.c', install: true, install: true)")) == {"m.c"}
    assert capsys.readouterr() == ("", "")


def test_a_script_with_values_swapped_never_breaks_the_reader():
    chance = random.Random(5)
    parts = re.split(r"((?<!f)'[^'\n]*'(?!:))", PROJECT["meson.build"])
    for _ in range(20):
        damaged = list(parts)
        for place in chance.sample(range(1, len(parts), 2), 15):
            damaged[place] = chance.choice(["[]", "{}", "(0)", "true", "nothing", "cc", "disabler()", "''"])
        assert len(read(view_of(PROJECT | {"meson.build": "".join(damaged)}))) == 1
