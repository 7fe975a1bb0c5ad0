import pytest
from build_kit import holds

from copro_bot.builds.read.header_template import fill
from copro_bot.builds.records import given
from copro_bot.logic.cond import TRUE, defined

ON = given("--on")
VARIABLES = {
    "FLAG": {"1": ON, "0": ~ON},
    "SIZE": {"64": ON},
    "HOST": {"*": TRUE},
    "LINE": {"#define WHOLE 1": ON, "/* #undef WHOLE */": ~ON},
}


def filled(text, style):
    return fill(text, style, lambda name: VARIABLES.get(name, {}), lambda name: {"7": ON} if name == "A" else {})


@pytest.mark.parametrize(
    ("style", "text", "off", "on"),
    [
        ("cmake", "#cmakedefine A\n#cmakedefine B 1", {}, {"A": ""}),
        ("cmake", "#  cmakedefine A ${SIZE} /* why */", {}, {"A": "64"}),
        ("cmake", "#cmakedefine01 A", {"A": "0"}, {"A": "1"}),
        ("cmake@", '#define S "${SIZE}@SIZE@"', {"S": '"${SIZE}"'}, {"S": '"${SIZE}64"'}),
        ("cmake", "#define A 1\n#undef A", {}, {}),
        ("cmake", "${LINE}", {}, {"WHOLE": "1"}),
        ("meson", "#mesondefine A\r\n#mesondefine B\r\n", {}, {"A": "7"}),
        ("autoconf", "#undef A\n/*\n#define B 1\n*/", {}, {"A": "7"}),
        ("autoconf", "#define A 2", {"A": "2"}, {"A": "7"}),
        ("autoconf", '#define U "http://@HOST@"\n#define F(x) x', {"U": '"*"', "F": "*"}, {"U": '"*"', "F": "*"}),
        ("autoconf", "#if @FLAG@\n#define X 1\n#else\n#define Y \\\n 2\n#endif", {"Y": "2"}, {"X": "1"}),
        ("autoconf", "#ifndef G\n#define G\n#undef A\n#endif", {"G": ""}, {"G": "", "A": "7"}),
        ("autoconf", "#undef A\n#if A > 7\n#define X\n#elif A\n#define Y\n#endif", {}, {"A": "7", "Y": ""}),
        ("autoconf", "#endif\n#if (\n#define X\n#endif\n#define Y", {"Y": ""}, {"Y": ""}),
    ],
)
def test_each_form_follows_the_switch(style, text, off, on):
    table = filled(text, style)
    for arguments, expected in (((), off), (("--on",), on)):
        found = {name: body for name, bodies in table.items() for body, at in bodies.items() if holds(at, *arguments)}
        assert found == expected


def test_a_macro_that_is_never_set_stays_listed():
    assert filled("#undef B", "autoconf") == filled("#cmakedefine B", "cmake") == {"B": {}}


def test_a_platform_test_stays_open():
    assert filled("#ifdef _WIN32\n#define X 1\n#endif", "meson") == {"X": {"1": defined("_WIN32")}}
