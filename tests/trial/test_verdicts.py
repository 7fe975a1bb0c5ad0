"""Findings put to the real compilers. Each is written by hand, so that false ones can be tried too."""

import json
import shutil
import sys

import pytest

from copro_bot.analysis import tried
from copro_bot.errors import UserError
from copro_bot.results import GLOBAL_SCOPE, Entity, Finding, Related
from copro_bot.run import Run
from copro_bot.runtime.programs import open_programs
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.findings import Claim, confirm
from copro_bot.trial.workspace import Workspace

BROKEN = "int f(void) {\n#ifdef TLS\n  int t = 1;\n#endif\n  return t; /* here */\n}\n"
SOUND = "int f(void) {\n  int t = 1;\n  return t; /* here */\n}\n"
PLAIN = Settings()


@pytest.fixture(autouse=True)
def _gcc(monkeypatch):
    monkeypatch.setenv("CC", "gcc")


@pytest.fixture(params=["gcc", "clang"])
def each_compiler(request, monkeypatch):
    if not shutil.which(request.param):
        pytest.skip(f"{request.param} is not installed")
    monkeypatch.setenv("CC", request.param)


def finding(files, rule="undeclared", name="t", kind="local", witness=None, **fields):
    """At the line marked `here`, in the function `f`."""
    path, text = next((path, text) for path, text in files.items() if "/* here */" in text)
    line = text[: text.index("/* here */")].count("\n") + 1
    entity = name and Entity(
        name, kind, "f" if kind in ("local", "label") else "s" if kind == "field" else GLOBAL_SCOPE
    )
    witness = {"TLS": False} if witness is None else witness
    return Finding("id", rule, "error", entity, path, line, 1, "", "1", witness, within="f", **fields)


def judged(files, *args, base=None, root=None, settings=PLAIN, old_paths=None, **fields):
    files = {"a.c": files} if isinstance(files, str) else files
    base = base and MemoryTree({"a.c": base} if isinstance(base, str) else base)
    claim = Claim([finding(files, *args, **fields)], MemoryTree(files), base, old_paths or {})
    with open_programs(Run()) as programs:
        judgements = confirm(claim, Toolbox(Workspace(root, lambda: files, settings), programs), settings, Run())
    return tried.judged(claim.findings[0], judgements["id"], settings)


def verdict(*args, **fields):
    result = judged(*args, **fields)
    return f"{result.confirmation}: {result.evidence}"


def guarded(code):
    return f"\n#ifdef TLS\n{code}\n#endif\n"


LIBC = "#include <stdlib.h>\nint g(void);\n"
FAULTS = {
    ("undeclared", "t", "local"): BROKEN,
    ("undeclared", "g", "function"): guarded("int g(void);") + "int f(void) { return g(); } /* here */",
    ("undeclared", "m", "field"): "struct s { int a;" + guarded("int m;") + "};\nint f(struct s *p) {\n"
    "return p->m; } /* here */",
    ("undeclared", "out", "label"): "int f(void) { goto out; /* here */" + guarded("out:") + "return 0; }",
    ("undeclared", "key", "type"): guarded("struct key { int a; };") + "struct key k = {1}; /* here */",
    ("undefined", "g", "function"): "static int g(void);\nint f(void) { return g(); } /* here */"
    + guarded("static int g(void) { return 1; }"),
    ("duplicate", "t", "local"): "int f(void) { int t = 1;\n#ifndef TLS\nint t = 2; /* here */\n#endif\nreturn t; }",
    ("unused", "t", "local"): "int f(void) { int t = 1; /* here */" + guarded("if (t) return 1;") + "return 0; }",
    ("unused", "g", "function"): "static int g(void) { return 1; } /* here */" + guarded("int f(void) { return g(); }"),
    ("arguments", "g", "function"): "int g(int a"
    + guarded(", int b")
    + ");\nint f(void) { return g(1, 2); } /* here */",
    ("syntax", None, None): "int f(int a) {" + guarded("if (a) {") + "a++; } /* here */\nreturn a; }",
}
RUN_TIME_FAULTS = {
    ("uninitialized", "t"): "int t;" + guarded("t = g();") + "return t; /* here */",
    ("null-dereference", "p"): "int a = 1, *p = 0;" + guarded("p = &a;") + "return *p + a; /* here */",
    ("leak", "p"): "char *p = malloc(1); if (!p) return 1;" + guarded("free(p);") + "return 0; /* here */",
    ("double-free", "p"): "char *p = malloc(1); free(p);" + guarded("p = 0;") + "free(p); return 0; /* here */",
    ("use-after-free", "p"): "char a = 0, *p = calloc(1, 1); if (!p) return 1; free(p);"
    + guarded("p = &a;")
    + "return *p + a; /* here */",
}


@pytest.mark.usefixtures("each_compiler")
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault[0]}-{fault[2]}")
def test_a_true_finding_is_confirmed_and_its_false_twin_refuted(fault):
    assert verdict(FAULTS[fault], *fault).startswith("confirmed: a.c:")
    twin = judged(
        FAULTS[fault].replace("#ifndef TLS\nint t = 2; /* here */", "/* here */ t++;\n#if 0"),
        *fault,
        witness={"TLS": True},
    )
    assert (twin.confirmation, twin.severity) == ("refuted", "note"), twin.evidence


@pytest.mark.usefixtures("each_compiler")
@pytest.mark.parametrize("fault", RUN_TIME_FAULTS, ids=lambda fault: fault[0])
def test_a_run_time_finding_is_confirmed_but_never_refuted(fault):
    code = f"{LIBC}int f(void) {{ {RUN_TIME_FAULTS[fault]}\n}}\n"
    assert verdict(code, *fault).startswith("confirmed: a.c:")
    assert "unknown: the compiler's analyser saw nothing" in verdict(code, *fault, witness={"TLS": True})


def test_the_base_must_be_free_of_it():
    assert verdict(BROKEN, base=SOUND) == "confirmed: a.c:5:10: error: 't' undeclared (first use in this function)"
    assert verdict(BROKEN, base=BROKEN.replace("f(void)", "other(void)")).startswith("confirmed")
    assert verdict(BROKEN, base=f"\n\n{BROKEN}").startswith("unknown: the base revision fails in the same way")
    assert verdict(BROKEN, base={"old.c": BROKEN}).startswith("confirmed")
    assert verdict(BROKEN, base={"old.c": BROKEN}, old_paths={"a.c": "old.c"}).startswith("unknown")
    assert "in the base revision the header gone.h is missing" in verdict(BROKEN, base='#include "gone.h"\n')


@pytest.mark.usefixtures("each_compiler")
@pytest.mark.parametrize(
    ("code", "witness", "reason"),
    [
        (f"#include <board/sdk.h>\n{BROKEN}", None, "the header board/sdk.h is missing"),
        (f'#ifndef TLS\n#error "TLS is needed"\n#endif\n{BROKEN}', None, "the project refuses this configuration"),
        (f"#include USER_FILE\n{BROKEN}", {"USER_FILE": True}, "the project refuses this configuration"),
        (f"int other(void) {{ return t; }}\n{SOUND}", None, "fails for another reason"),
        (f"#ifdef PROXY\n{BROKEN}#endif\nint g;", None, "line 6 is not compiled"),
        (f"#define TLS\n{BROKEN}", None, "could not be set"),
        (f"#ifdef __hpux\n{BROKEN}#endif\nint g;", {"__hpux": True}, "another platform or compiler, with __hpux on"),
    ],
)
def test_what_proves_nothing_is_unknown(code, witness, reason):
    result = judged(code, witness=witness)
    assert (result.confirmation, result.severity) == ("unknown", "error")
    assert reason in result.evidence


def test_a_missing_header_and_a_missing_return():
    line, about = '#include "gone.h" /* here */\n', ("include", None, None)
    assert verdict(line, *about, source=line) == "confirmed: the compiler finds no header gone.h"
    assert verdict(line, *about, source=line, base=line).startswith("unknown: the base revision")
    assert verdict({"a.c": line, "far/gone.h": ""}, *about, source=line).startswith("unknown")
    code = "int f(int a) { /* here */\nif (a) return 1;" + guarded("return 0;") + "}\n"
    assert verdict(code, "missing-return", "f", "function").startswith("confirmed")


def test_no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert verdict(BROKEN).startswith("unknown: no compiler was found")


def test_a_file_outside_the_project_is_not_quoted(tmp_path):
    (tmp_path / "private").write_text("password hunter2;\n")
    result = verdict(f'#include "{(tmp_path / "private").as_posix()}"\n{SOUND}')
    assert result.endswith("it includes a file from outside the project")


def test_symbol_tables_show_a_missing_definition():
    user = "int helper(void);\nint f(void) { return helper(); } /* here */\n"
    files = {"a.c": user, "b.c": "int b;" + guarded("int helper(void) { return 1; }")}
    about = "undefined", "helper", "function"
    before = files | {"b.c": "int helper(void) { return 1; }\n"}
    assert verdict(files, *about, base=before) == "confirmed: nm: a.c needs 'helper', and no definition comes from b.c"
    assert verdict(files, *about, base=files).startswith("unknown: the base revision")
    assert verdict(files, *about, witness={"TLS": True}).startswith("refuted")
    in_header = files | {"a.c": f'#include "tune.h"\n{user}', "tune.h": "//#define TLS\n"}
    assert "b.c does not include the header" in verdict(in_header, *about, witness={"TLS": True})
    assert "no file that could define it" in verdict(user, *about)
    fallback = {path: text.replace("helper", "getchar") for path, text in files.items()}
    assert "libraries have" in verdict(fallback, "undefined", "getchar", "function")


def test_a_definition_may_come_through_a_file_that_includes_its_source():
    files = {
        "a.c": "int helper(void);\nint f(void) { return helper(); } /* here */\n",
        "b.c": "int b;" + guarded("int helper(void) { return 1; }"),
        "c.c": '#ifndef TLS\n#define TLS\n#include "b.c"\n#endif\n',
    }
    assert verdict(files, "undefined", "helper", "function").startswith("refuted")


def test_symbol_tables_show_a_definition_in_two_files():
    files = {"a.c": "int g = 1; /* here */\n", "b.c": "#ifndef TLS\nint g = 2;\n#endif\nint b;\n"}
    about, other = ("duplicate", "g", "global"), (Related("declare", "b.c", 2, "1"),)
    assert verdict(files, *about, related=other) == "confirmed: nm: both a.c and b.c define 'g'"


def test_headers_are_found_with_no_set_up():
    files = {
        "src/-odd name.c": '#include "net/inline.h"\n',
        "api/net/inline.h": f"#define NAME <types.h>\n#include NAME\n{BROKEN}",
        "src/port/types.h": "",
        "tests/types.h": "#error the wrong one\n",
    }
    assert verdict(files, compiled_in="src/-odd name.c").startswith("confirmed: api/net/inline.h:7:")


@pytest.mark.skipif(sys.platform != "linux", reason="needs glibc")
def test_the_c_librarys_extensions_are_on_if_the_build_asks_for_them():
    files = {"a.c": f"#include <unistd.h>\nchar ***all = &environ;\n{SOUND}"}
    assert "fails for another reason" in verdict(files)
    assert verdict(files | {"Makefile": "CPPFLAGS += -D_GNU_SOURCE\n"}).startswith("refuted")


def test_cpp():
    files = {"a.cpp": "struct s {" + guarded("int m;") + "};\nint f(s &p) { return p.m; } /* here */\n"}
    assert verdict(files, name="m", kind="field").startswith("confirmed")


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("app_config.h", "#define TLS /* On, since\n it is wanted. */\n//#define A\n//#define B\n//#define C\n"),
        ("stackopts.h", "#ifndef OPTS_H\n#define OPTS_H\n#ifdef OTHER\n#else\n#define TLS \\\n 1\n#endif\n#endif\n"),
    ],
)
def test_an_option_is_changed_in_the_header_that_sets_it(name, header):
    assert verdict({"a.c": f'#include "{name}"\n{BROKEN}', name: header}).startswith("confirmed")


def test_a_derived_macro_is_never_forced():
    files = {"a.c": f'#include "config.h"\n{BROKEN}', "config.h": "#ifdef SSL\n#define TLS\n#endif\n"}
    assert "could not be set" in verdict(files, witness={"SSL": True, "TLS": False})


def test_kconfig_is_generated_afresh_with_its_companion_macros(tmp_path):
    files = {
        "Config.in": 'config NET\n\tbool "net"\n\tdefault y\nconfig TLS\n\tbool "tls"\n\tdefault y\n\tdepends on NET\n',
        "a.c": '#include "autoconf.h"\nint f(void) { IF_TLS(int t = 1;)\nreturn t + ENABLE_NET; /* here */ }\n',
    }
    (tmp_path / "autoconf.h").write_text("#define CONFIG_TLS 1\n#define IF_TLS(...) __VA_ARGS__\n")
    assert verdict(files, witness={"CONFIG_NET": False}, root=tmp_path).startswith("confirmed")
    assert verdict(files, witness={"CONFIG_TLS": True}, root=tmp_path).startswith("refuted")


CONFIGURED = {"src/a.c": f'#include "made.h"\n#if !defined(MADE) || LEVEL != 2\n#error\n#endif\n{BROKEN}'}


def configure(root, build, *flags, file="src/a.c", compiler="gcc"):
    (build / "gen").mkdir(parents=True)
    (build / "gen/made.h").write_text("#define MADE 1\n#define TLS 1\n")
    command = " ".join([compiler, "-I gen -DLEVEL=2 -DTLS -w -MD -MF a.d", *flags, f"-o a.o -c {root / file}"])
    entry = {"directory": str(build), "file": str(root / file), "command": command}
    (build / "compile_commands.json").write_text(json.dumps([entry]))


@pytest.mark.parametrize("file", ["src/a.c", "src/neighbour.c"])
def test_flags_and_generated_headers_come_from_the_database(tmp_path, file):
    configure(tmp_path, tmp_path / "out/debug", file=file)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert verdict(CONFIGURED, root=tmp_path).startswith("confirmed")
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a symbolic link")
def test_a_build_folder_outside_the_project(tmp_path):
    root = tmp_path / "project"
    root.mkdir()
    configure(root, tmp_path / "build")
    (root / "compile_commands.json").symlink_to(tmp_path / "build/compile_commands.json")
    assert verdict(CONFIGURED, root=root).startswith("confirmed")


def test_nothing_that_a_database_names_is_run(tmp_path, monkeypatch):
    monkeypatch.delenv("CC")
    script = tmp_path / "gcc"
    script.write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    script.chmod(0o755)
    (tmp_path / "flags").write_text(f"-wrapper {script}")
    flags = f"-wrapper {script} -fplugin={script} @{tmp_path}/flags -D @{tmp_path}/flags -B{tmp_path}"
    configure(tmp_path, tmp_path / "build", flags, compiler=str(script))
    assert verdict(CONFIGURED, root=tmp_path).startswith("confirmed")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("text", ["{", "{}", "[1]", '[{"directory": ".", "file": "a.c"}]'])
def test_a_broken_database_is_named(tmp_path, text):
    (tmp_path / "compile_commands.json").write_text(text)
    with pytest.raises(UserError, match=r"compile_commands\.json .*generate it again"):
        judged(BROKEN, root=tmp_path)


def test_a_database_that_the_settings_name_must_exist(tmp_path):
    with pytest.raises(UserError, match="out does not exist"):
        judged(BROKEN, root=tmp_path, settings=Settings(compile_commands="out"))
