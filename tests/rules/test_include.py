"""The rule `include`: a header counts as missing only where something shows that it is meant to be there."""

import pytest
from kit import checked, gcc, scanned, under, write


def said(review):
    return [(each.rule, each.severity, each.path, each.condition) for each in review.findings]


def user(spelled):
    return {"src/a.c": under("A", f"#include {spelled}") + "int a;\n"}


def test_a_moved_header_is_missed_by_an_includer_that_did_not_change(tmp_path):
    before = user('"../lib/chip.h"') | {"lib/chip.h": "int chip(void);\n"}
    after = user('"../lib/chip.h"') | {"hal/chip.h": "int chip(void);\n"}
    review = checked(before, after)
    assert said(review) == [("include", "error", "src/a.c", "defined(A)")]
    assert review.findings[0].message == "there is no `../lib/chip.h`, but there is `hal/chip.h`"
    write(tmp_path, after)
    assert [bool(gcc(tmp_path, {"A": on}, "-fsyntax-only", "src/a.c")) for on in (False, True)] == [False, True]
    assert not checked(before, after | user('"../hal/chip.h"')).findings


@pytest.mark.parametrize(
    "instead", [{"src/ids.h.in": "\n"}, {".gitignore": "/src/ids.h\n"}, {"src/ids.y": "\n"}, {"include/ids.h": "\n"}]
)
def test_a_deleted_header_is_missing_unless_something_else_gives_it(instead):
    before = user('"ids.h"') | {"src/ids.h": "enum { ID };\n"}
    assert said(checked(before, user('"ids.h"'))) == [("include", "error", "src/a.c", "defined(A)")]
    assert not checked(before, user('"ids.h"') | instead).findings


def test_a_library_that_leaves_the_tree_is_the_systems():
    assert not checked(user("<zip.h>") | {"vendor/zip.h": "int zip(void);\n"}, user("<zip.h>")).findings


@pytest.mark.parametrize(
    ("line", "severities"),
    [
        ('"Chip.h"', ["error"]),
        ('"../SRC/chip.h"', ["error"]),
        ('"Chip.h"\n#include <sdk.h>', ["warning"]),
        ("<Chip.h>", []),
        ('"chip.h"', []),
        ('"other/chip.h"', []),
        ('"../inc/chip.h"', ["warning"]),
    ],
)
def test_a_wrong_case_or_folder(line, severities):
    review = scanned(user(line) | {"src/chip.h": "int chip(void);\n", "inc/b.h": "\n"})
    assert [each.severity for each in review.findings] == severities


def test_case_is_of_no_account_in_code_for_windows():
    assert not scanned({"a.c": under("_WIN32", '#include "Chip.h"'), "chip.h": "int chip(void);\n"}).findings


def test_a_library_that_was_optional_must_stay_so():
    before = {"tls.c": under("TLS", "#include <seal/noise.h>"), "keys.c": "int keys;\n"}
    after = before | {"keys.c": "#include <seal/keys.h>\nint keys;\n"}
    assert said(checked(before, after)) == [("include", "warning", "keys.c", "!defined(TLS)")]
    always = {"core.c": "#include <seal/core.h>\n"}
    assert not checked(before | always, after | always).findings
    assert not checked(before, before | {"keys.c": under("KEYS", "#include <seal/keys.h>")}).findings
    assert not checked(before, before | {"keys.c": "#include <zip.h>\n"}).findings


@pytest.mark.parametrize(("found", "lacking", "alarms"), [(1, 1, 1), (5, 2, 2), (4, 2, 0), (0, 1, 0)])
def test_a_header_is_missing_if_nearly_all_that_are_named_like_it_are_in_the_tree(found, lacking, alarms):
    headers = {f"src/oak_part{n}.h": f"int part{n}(void);\n" for n in range(found)}
    before = "".join(f'#include "{path[4:]}"\n' for path in headers) + "int a;\n"
    after = before + "".join(under(f"A{n}", f'#include "oak_gone{n}.h"') for n in range(lacking))
    review = checked(headers | {"src/a.c": before}, headers | {"src/a.c": after})
    assert [(each.rule, each.severity) for each in review.findings] == [("include", "warning")] * alarms
