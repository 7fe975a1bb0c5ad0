"""A C++ symbol has a class and parameters, so another of the same name does not define it."""

import json

import pytest
from kit import split, under

HEADER = "--- c.h\nstruct C { void f(); void f(int); };\nstruct D { void f(); };\n"


@pytest.mark.parametrize("other", ["void D::f() {}", "void C::f(int) {}"])
def test_nm_confirms_a_method_whose_namesake_is_defined(other, repo):
    def program(definition):
        caller = '--- a.cpp\n#include "c.h"\nvoid g(C c) { c.f(); }\n'
        return split(f'{HEADER}--- c.cpp\n#include "c.h"\n{other}\n{definition}\n{caller}')

    repo.commit(program("void C::f() {}"))
    repo.commit(program(under("A", "void C::f() {}")))
    (finding,) = json.loads(repo.bot("check", "HEAD", "--confirm", "--format=json").stdout)["findings"]
    assert (finding["rule"], finding["confirmation"]) == ("undefined", "confirmed")
