"""Of many files that are alike only a few are read. The one that differs is always among them."""

import pytest
from kit import brief, checked, function, under

from copro_bot.analysis import changed

PORTS = [f"port/chip{number}" for number in range(8)]


@pytest.fixture
def read(monkeypatch):
    """The files that were compared."""
    paths, compare = set(), changed.compare

    def noting(base, head, task):
        paths.add(task.file.new)
        return compare(base, head, task)

    monkeypatch.setattr(changed, "compare", noting)
    return paths


def user(number, guard):
    return '#include "api.h"' + function(under(guard, "level++;"), head=f"int use{number}(void)")


def test_a_name_that_is_still_there_has_a_sample_of_its_users_read_and_each_name_is_in_it(read):
    api = "extern {0} level;\nvoid rare({1});\n"
    users = {f"user{number}.c": user(number, f"OPTION{number}") for number in range(30)}
    users["z.c"] = '#include "api.h"' + function(under("RARE", "rare();"))
    review = checked(users | {"api.h": api.format("int", "void")}, users | {"api.h": api.format("int *", "int n")})
    assert brief(review.findings) == [("arguments", "rare", "defined(RARE)")]
    assert len(read) < 15


@pytest.mark.parametrize(("last", "broken"), [("LOG", []), ("DEBUG", ["z.c"])])
def test_a_few_users_stand_for_those_under_the_same_guard(read, last, broken):
    users = {f"user{number}.c": user(number, "LOG") for number in range(30)} | {"z.c": user(99, last)}
    review = checked(users | {"api.h": "extern int level;\n"}, users | {"api.h": under("LOG", "extern int level;")})
    assert [each.path for each in review.findings] == broken
    assert len(read) < 8


def test_every_caller_of_a_lost_definition_is_read():
    def caller(number, call):
        return '#include "api.h"' + function(f"  {call}", head=f"int use{number}(void)")

    users = {f"user{number}.c": caller(number, "if (0) flush();") for number in range(15)}
    users |= {"z.c": caller(99, "flush();"), "api.h": "int flush(void);\n"}
    definition = function(head="int flush(void)")
    review = checked(users | {"io.c": definition}, users | {"io.c": under("IO", definition)})
    assert [(each.rule, each.path) for each in review.findings] == [("undefined", "z.c")]


def ports(statement, lacking=()):
    files = {}
    for port in PORTS:
        files[f"{port}/port.c"] = '#include "port.h"' + function(statement, head="static int tick(void)")
        files[f"{port}/port.h"] = under("TIMER", "extern int ticks;") if port in lacking else "extern int ticks;\n"
    return files


def test_a_ports_header_reaches_no_other_ports_files(read):
    before = {path: text.replace("tick(", f"tick{len(path)}{path[9]}(") for path, text in ports("ticks++;").items()}
    review = checked(before, before | {f"{PORTS[2]}/port.h": under("TIMER", "extern int ticks;")})
    assert brief(review.findings) == [("undeclared", "ticks", "!defined(TIMER)")]
    assert read == {f"{PORTS[2]}/port.h", f"{PORTS[2]}/port.c"}


def test_a_new_board_has_no_untouched_file_read_for_it(read):
    before = dict.fromkeys(("Makefile.base", "Makefile.dep", "Makefile.include", "cpu/acorn/Makefile.features"), "")
    before["examples/hello-world/Makefile"] = "include $(RIOTBASE)/Makefile.include\n"
    before["drivers/lamp.c"] = '#include "board.h"' + function(under("LAMP_PIN", "return LAMP_PIN;"))
    oak, elm = (
        {f"boards/{name}/Makefile.features": "CPU = acorn\n", f"boards/{name}/include/board.h": text}
        for name, text in (("oak", "#define FAN_PIN 1\n"), ("elm", "#define LAMP_PIN 2\n"))
    )
    checked(before | oak, before | oak | elm)
    assert read == {"boards/elm/include/board.h"}
