"""Hand-written configure scripts, and the commands that both kinds of configure give. The real tools are the oracle."""

import json
from pathlib import Path

import pytest
from build_kit import is_refused, macros, sources, view_of
from kit import write
from real_builds import compiled_by_make, defined_in, files_in, needs, shell, written_in

from copro_bot.builds.configure import usual
from copro_bot.builds.configure.reader import read
from copro_bot.builds.records import given, probe

PROJECTS = Path(__file__).parents[1] / "projects"
PROJECT = files_in(PROJECTS / "configure")


@needs("make", "cc")
def test_each_switch_gives_the_header_flags_and_files_that_the_script_gives(tmp_path):
    write(tmp_path, PROJECT)
    (build,) = read(view_of(PROJECT))
    flips = [argument for switch in build.switches for argument in switch.arguments]
    assert flips == ["--with-select", "--disable-tls", "--enable-log"]
    for arguments in [[], *([flip] for flip in flips), flips[1:], flips[::2]]:
        run = shell(f"sh configure {' '.join(arguments)}", tmp_path)
        assert is_refused(build, *arguments) == bool(run.returncode), run.stderr
        if not run.returncode:
            files, flags = compiled_by_make(tmp_path)
            assert defined_in(build.headers["config.h"], *arguments) == written_in(tmp_path / "config.h")
            assert sources(build, *arguments) == files
            assert macros(build, *arguments, program="relay").get("SLOW") == flags.get("SLOW")
    assert [each.message for each in build.refusals] == ["configure: select cannot log"]
    assert build.headers["config.h"]["HAVE_SYS_EVENT_H"] == {"1": probe("sys/event.h", False)}


@needs("autoreconf", "automake", "make", "cc")
@pytest.mark.parametrize(("kind", "start"), [("autoconf", "autoreconf -i && "), ("configure", "")])
def test_the_top_command_fails_at_the_commit_and_builds_at_its_parent(kind, start, repo):
    files = files_in(PROJECTS / kind)
    repo.write(files)
    if "configure" in files:
        (repo.path / "configure").chmod(0o755)
    before = repo.commit()
    repo.commit({"main.c": files["main.c"].replace("return 0", "return depth")})
    review = json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)
    (finding,), command = review["findings"], review["configurations"][0]["command"]
    assert (finding["severity"], command) == ("error", f"{start}./configure --disable-tls && make")
    broken = shell(command, repo.path)
    assert broken.returncode and "depth" in broken.stderr
    repo.git("checkout", "--quiet", before)
    assert shell(command, repo.path).returncode == 0


def test_a_script_that_writes_a_rule_for_each_source_lists_them_itself():
    names = [f"s{number}.c" for number in range(30)]
    script = f"""for option; do case $option in --with-x) x=x.c ;; esac; done
        echo 'CFLAGS = -I inc -DALL' >Makefile
        for source in {" ".join(names)} $x; do echo "$source.o: $source" >>Makefile; done"""
    (build,) = read(view_of({"configure": script} | dict.fromkeys([*names, "x.c", "unused.c"], "")))
    (program,) = build.programs
    assert (sources(build), program.sources["x.c"]) == (set(names), given("--with-x"))
    assert (list(program.flags.include_dirs), list(program.flags.macros)) == (["inc"], ["ALL"])


def test_a_header_is_followed_through_sed():
    names = "ABCDEFGH"
    arms = "".join(f"--{name}) {name}=1;; " for name in names)
    commands = " ".join(f'-e "s/@{name}@/${{{name}:-0}}/"' for name in names)
    script = f'for a in "$@"; do case $a in {arms} esac; done; sed {commands} c.h.in >c.h'
    (build,) = read(view_of({"configure": script, "c.h.in": "".join(f"#define {n} @{n}@\n" for n in names)}))
    assert build.headers == {"c.h": {name: {"0": ~given(f"--{name}"), "1": given(f"--{name}")} for name in names}}


@pytest.mark.parametrize(
    ("script", "cause"), [("#!/usr/bin/env perl\n", "not a shell script"), ("exec ./other", "no header or makefile")]
)
def test_a_script_that_tells_nothing_is_reported(script, cause):
    view = view_of({"configure": script})
    assert read(view) == [] and [cause in reason for _, reason in view.problems] == [True]


@needs("cc")
@pytest.mark.parametrize(
    "source",
    [
        "#include <sys/epoll.h>\nint main(void) { return epoll_create(1); }",
        "#include <sys/event.h>\nint main(void) { return 0; }",
        "#include <unistd.h>\nint main(void) { return getpeereid(0, 0, 0); }",
        "#include <sys/socket.h>\nint own(void) { return SO_REUSEPORT; }\nint main(void) { return own(); }",
        "#include <sys/socket.h>\nint main(void) { return SO_ACCEPTFILTER; }",
        "#ifdef _WIN32\n#include <windows.h>\n#endif\nint main(void) { return 0; }",
        "int main(void) {\n#if __GNUC__ < 4\nchoke me\n#endif\n}",
        "int main(void) {\n#ifndef __clang__\nchoke me\n#endif\n}",
    ],
)
def test_a_test_program_gets_the_answer_that_gcc_gives(source, tmp_path):
    (tmp_path / "t.c").write_text(source)
    assert usual.compiles(source, lambda name: None, False) == (shell("gcc t.c", tmp_path).returncode == 0)
