"""Settings that are negative, masked, pasted or empty. gcc rejects each finding's witness."""

import pytest
from kit import function, gcc, scanned, under, write


def setting(name, value):
    return f"#ifndef {name}\n#define {name} {value}\n#endif\n"


def declared_and_used(declared, used):
    return under(declared, "int v;") + under(used, "int f(void) { return v; }")


PASTE = "#define JOIN(a, b) a##b\n#define CAT(a, b) JOIN(a, b)\n"
PIN, MASK, PORT = setting("PIN", -1), setting("MASK", 0), setting("PORT", 1) + PASTE


@pytest.mark.parametrize(
    ("text", "witness"),
    [
        (PIN + declared_and_used("PIN >= 0", "PIN != 0"), {"PIN": -1}),
        (PIN + declared_and_used("PIN > 0", "PIN != -1"), {"PIN": 0}),
        (PIN + declared_and_used("PIN >= 0", "PIN > 0"), None),
        (PIN + declared_and_used("PIN != 0", "PIN < 0"), None),
        (PIN + declared_and_used("PIN > -1", "PIN == 1"), None),
        (MASK + declared_and_used("MASK & 6", "MASK > 0"), {"MASK": 1}),
        (MASK + declared_and_used("MASK & 1", "(MASK & 12) == 12"), {"MASK": 12}),
        (MASK + declared_and_used("MASK & 3", "MASK != 0"), {"MASK": 4}),
        (MASK + declared_and_used("MASK > 1", "MASK & 2"), None),
        (MASK + declared_and_used("MASK & 4", "MASK == 5"), None),
        (PORT + "int uart1;" + under("A", "int f(void) { return CAT(uart, PORT); }"), None),
        (PORT + under("A", "int uart1;") + "int f(void) { return CAT(uart, PORT); }\n", {"A": False}),
        (PORT + "int CAT(a, PORT) = 1, CAT(b, PORT) = 2;" + under("A", "int *p = &CAT(a, PORT);"), None),
        (PORT + "int has_PORT;" + under("A", "int *p = &JOIN(has_, PORT);"), None),
        (under("A", "#define FAST") + under("FAST && 1", "int v;"), {"A": True}),
        (under("A", "#define FAST") + under("defined(FAST) && (FAST + 0)", "int v;"), None),
    ],
    ids=range(16),
)
def test_an_error_has_a_witness_that_gcc_rejects(text, witness, tmp_path):
    errors = [each for each in scanned(text).findings if each.severity != "note"]
    assert len(errors) == bool(witness)
    write(tmp_path, text)
    for each in errors:
        assert witness.items() <= {"PIN": -1, **each.witness}.items()
        assert "error" in gcc(tmp_path, each.witness, "-fsyntax-only", "a.c")


def test_kconfig_may_give_a_pin_no_number():
    kconfig = '--- Kconfig\nconfig PIN\n\tint "pin"\n\trange -1 5\n\tdefault -1\nconfig A\n\tbool "a"\n--- a.c\n'
    (found,) = scanned(kconfig + declared_and_used("CONFIG_PIN >= 0", "CONFIG_A")).findings
    assert (found.severity, found.condition) == ("error", "defined(CONFIG_A) && CONFIG_PIN < 0")


def test_a_long_row_of_compound_arms_is_read_whatever_the_order_of_its_options():
    ports = range(24)
    seen_first = "".join(f"#ifdef {kind}{n}\n#endif\n" for kind in ("PORT", "CONSOLE") for n in ports)
    arms = "".join(f"#elif defined(PORT{n}) && defined(CONSOLE{n})\nint port{n};\n" for n in ports)
    uses = under("defined(PORT20) && defined(CONSOLE20)", function("port20++;"))
    review = scanned(f"{seen_first}#if 0\n{arms}#endif\n{uses}")
    assert ([each.entity.name for each in review.findings], review.skipped, review.notices) == (["port20"], (), ())
