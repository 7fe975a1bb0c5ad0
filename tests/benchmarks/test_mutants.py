"""The mutations, and the peer that judges them with the real build."""

import shlex
import sys

import pytest
from suites.bench import Bench
from suites.mutants import mutants
from suites.mutations import KINDS, applied
from suites.peer import Peer

FILES = {
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(app C)
option(TLS "" ON)
option(IDLE "" ON)
add_executable(app main.c)
if(TLS)
  target_sources(app PRIVATE tls.c)
  target_compile_definitions(app PRIVATE USE_TLS)
endif()
""",
    "tls.h": "int shake(void);\n",
    "tls.c": '#include "tls.h"\nint shake(void) { return 0; }\n',
    "main.c": """#include "tls.h"
int count;
int main(void)
{
#ifdef USE_TLS
    count = shake();
#endif
    return count;
}
""",
}


def mutated(kind):
    lines = FILES["main.c"].split("\n")
    return applied(lines, next(KINDS[kind](lines, {"USE_TLS": ""})), "defined(USE_TLS)")


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("drop-guard", "{\n    count = shake();\n    return"),
        ("narrow-guard", "{\n#if defined(USE_TLS) && defined(USE_TLS)\n    count"),
        ("move-use", "#ifdef USE_TLS\n#endif\n    count = shake();\n"),
        ("guard-declaration", "#if defined(USE_TLS)\nint count;\n#endif\n"),
        ("drop-include", "int count;\nint main"),
    ],
)
def test_each_kind_of_edit(kind, part):
    assert part in mutated(kind) and mutated(kind) != FILES["main.c"]


def test_the_peer_finds_errors_of_the_compiler_and_the_linker_and_leaves_its_folders_clean(repo, tmp_path):
    peer = Peer(tmp_path / "store", repo.path, repo.commit(FILES), {}, 20)
    default, _, flipped = peer.configurations
    assert (flipped.flip, peer.tests) == ("-DTLS=OFF", {"USE_TLS": "defined(USE_TLS)"})
    faults = {kind: [each.fault("main.c", mutated(kind)) for each in (default, flipped)] for kind in KINDS}
    assert faults["drop-guard"] == faults["move-use"] == ["", "undefined reference to `shake'"]
    assert faults["guard-declaration"][0] == "" and "'count' undeclared" in faults["guard-declaration"][1]
    assert faults["narrow-guard"] == ["", ""] and "implicit" in faults["drop-include"][0]
    assert (flipped.tree / "main.c").read_text() == FILES["main.c"]


def test_the_peer_misses_no_definition_that_is_called_through_a_macro(repo, tmp_path):
    header = "int shake(void);\n#define GREET() shake()\n"
    files = FILES | {"tls.h": header, "main.c": FILES["main.c"].replace("shake()", "GREET()")}
    (default,) = Peer(tmp_path / "store", repo.path, repo.commit(files), {}, 0).configurations
    assert default.fault("tls.c", "int other;\n") == "undefined reference to `shake'"


@pytest.mark.parametrize(("severity", "found", "false"), [("note", 0, 0), ("error", 2, 3)])
def test_a_bot_is_scored_against_the_peer(repo, tmp_path, severity, found, false):
    """This one says the same of every commit, with a command that always builds."""
    repo.commit(FILES)
    repo.clone(tmp_path / "our+app")
    (tmp_path / "scratch").mkdir()
    report = f'{{"configurations": [], "findings": [{{"severity": "{severity}", "message": "", "command": "true"}}]}}'
    command = shlex.split(f"{sys.executable} -c 'import sys; print(sys.argv[1])' {shlex.quote(report)}")
    figures = mutants(Bench(tmp_path, tmp_path, tmp_path / "scratch", command, flips=9, repos=("our/app",), count=5))
    assert (figures["mutants"], figures["peer_found"]) == (5, 2)
    assert (figures["proving_found"], figures["proving_false_errors"]) == (found, false)
