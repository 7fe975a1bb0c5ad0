"""A name that nothing declares is reported beside an unread library, if something shows that it is the project's."""

import pytest
from kit import brief, checked, scanned, under

SDK = "#include <sdk.h>\n"
MODULE = "--- util.h\nvoid store(int);\n--- util.c\nvoid store(int n) { (void)n; }\n"
PASTE = "#define PORT_7 1\n#define JOIN(pin) PORT_##pin\n#define READ(pin) JOIN(pin)\n"


def switch(*labels):
    cases = "".join(f"case {label}: return 1;\n" for label in labels)
    constants = "#define RED 1\n#define GREEN 2\nenum { BLUE = 3 };\n"
    return (
        f"{SDK}{constants}int f(int k) {{ switch (k) {{\n{cases}{under('A', 'case AMBER: return 2;')}}} return 0; }}\n"
    )


def test_a_case_among_the_own_constants_of_the_project():
    (finding,) = scanned(switch("RED", "GREEN", "BLUE")).findings
    assert (finding.entity.name, finding.severity, finding.condition) == ("AMBER", "warning", "defined(A)")


def test_a_case_among_those_of_a_library():
    assert not scanned(switch("RED", "GREEN", "BLUE", "SDK_CYAN")).findings


@pytest.mark.parametrize(
    ("module", "found"),
    [(MODULE, [("undeclared", "store", "defined(A)")]), (MODULE.replace("--- ", "--- simulator/"), [])],
)
def test_a_module_whose_header_is_not_included(module, found):
    before, after = (f"{module}--- a.c\n{SDK}void f(void) {{{under('A', call)}}}\n" for call in ("", "store(1);"))
    assert brief(checked(before, after).findings) == found


@pytest.mark.parametrize(
    ("use", "found"),
    [
        ("return READ(PIN);", [("undeclared", "PIN", "!defined(A)")]),
        (under("PIN", "return READ(PIN);", "return 0;"), []),
        ("int PORT_PIN = 0; (void)PORT_PIN; return READ(PIN);", []),
    ],
)
def test_a_pin_that_is_pasted_where_it_is_not_defined(use, found):
    assert brief(scanned(f"{PASTE}{under('A', '#define PIN 7')}int f(void) {{ {use} }}\n").findings) == found


@pytest.mark.parametrize("suffix", ["c", "cpp"])
@pytest.mark.parametrize(("old_use", "found"), [("port = 1;", []), (under("UART0", "port = 1;"), ["port"])])
def test_a_guard_that_the_sdk_must_set_for_the_default_to_link(suffix, old_use, found):
    def program(new_use):
        texts = {
            "port": under("UART0", "int port;"),
            "old": f"void f(void) {{{old_use}}}",
            "new": f"void g(void) {{{new_use}}}",
        }
        return {"port.h": f"{SDK}extern int port;\n"} | {
            f"{name}.{suffix}": f'#include "port.h"\n{text}\n' for name, text in texts.items()
        }

    findings = checked(program(""), program(under("A", "port = 2;"))).findings
    assert [each.entity.name for each in findings] == found
