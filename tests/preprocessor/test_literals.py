"""What stands within quotes keeps its value in `#if`. gcc says whether each test holds."""

import pytest
from kit import build, files, function, scanned, under, write

MACROS = """#define SEP '/'
#define HAS(name) __has_include(name)
#define HAS_HERE __has_include("here.h")
#define HERE "here.h"
"""
TESTS = ["' ' == 32", "SEP != ':'", "SEP == ':'", r"'\'' == 39", "'\"' == 34", "'(,' == 0x282c", "'(,' == 'xx'"]
TESTS += ['__has_include("here.h")', 'HAS("here.h")', "HAS_HERE", "__has_include(HERE)", '!HAS("here.h")']


@pytest.mark.parametrize("test", TESTS)
def test_a_fault_is_an_error_just_where_gcc_compiles_it(tmp_path, test):
    code = under("OPT", "int v;") + function("v++;")
    tree = files(here_h="", a_c=f"{MACROS}#if {test}\n{code}\n#endif\n")
    write(tmp_path, tree)
    errors = [each.condition for each in scanned(tree).findings if each.severity == "error"]
    assert errors == ["!defined(OPT)"] * ("undeclared" in build(tmp_path, tree, {}))


def test_a_header_of_its_own_that_the_tree_lacks_is_no_excuse():
    code = under('__has_include("gone.h")', "", under("OPT", "int v;") + function("v++;"))
    assert [each.severity for each in scanned(code).findings] == ["error"]
