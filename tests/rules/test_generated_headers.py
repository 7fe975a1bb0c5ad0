"""Only the macros of a generated header are known, so a name that its template spells may be declared there."""

import pytest
from kit import function, scanned, under

BUILDS = {
    "none": {},
    "autoconf": {"configure.ac": "AC_INIT([p], [1])\nAC_CONFIG_HEADERS([config.h:config.tpl])\nAC_OUTPUT\n"},
    "cmake": {"CMakeLists.txt": "project(p C)\nconfigure_file(config.tpl config.h)\nadd_executable(p a.c)\n"},
    "meson": {
        "meson.build": "project('p', 'c')\nconfigure_file(input: 'config.tpl', output: 'config.h', "
        "configuration: configuration_data())\nexecutable('p', 'a.c')\n"
    },
}


def findings(system, template, include='#include "config.h"\n'):
    code = include + under("USE_TLS", "extern int depth;") + function("depth++;")
    name = "config.tpl" if BUILDS[system] else "config.h.in"
    return scanned({**BUILDS[system], name: template, "a.c": code}).findings


@pytest.mark.parametrize("system", BUILDS)
def test_a_name_that_the_template_spells_is_doubted(system):
    [finding] = findings(system, "extern int depth;\n")
    assert finding.severity == "warning"
    assert "unless `config.h` declares it" in repr(finding)


@pytest.mark.parametrize("system", BUILDS)
def test_a_comment_or_a_directive_in_the_template_declares_nothing(system):
    [finding] = findings(system, "/* depth */\n#define OTHER depth\nextern int width;\n")
    assert finding.severity == "error"


def test_a_header_that_is_not_included_declares_nothing():
    [finding] = findings("autoconf", "extern int depth;\n", include="")
    assert finding.severity == "error"


def test_a_script_that_writes_the_declaration():
    script = "cat > config.h <<END\nextern int depth;\nEND\n"
    code = '#include "config.h"\n' + under("USE_TLS", "extern int depth;") + function("depth++;")
    [finding] = scanned({"configure": script, "a.c": code}).findings
    assert finding.severity == "warning"


@pytest.mark.parametrize("system", ["autoconf", "cmake", "meson"])
def test_the_attributes_that_a_template_defines_are_expanded(system):
    template = under("__GNUC__", "#define checked(at) __attribute__((nonnull(at)))", "#define checked(at)")
    template += under("__GNUC__", "#define idle __attribute__((unused))", "#define idle")
    code = '#include "config.h"\nint put(char *text) checked(1);' + function("int n idle;", under("A", "put(0, n);"))
    review = scanned({**BUILDS[system], "config.tpl": template, "a.c": code})
    assert (review.skipped, [each.rule for each in review.findings]) == ((), ["arguments"])
