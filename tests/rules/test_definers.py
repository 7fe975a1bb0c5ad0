"""A definition that its own file loses: by an `#error`, or by testing an option without the header that sets it."""

from kit import brief, checked, files, function, scanned, under

CALL = "void release(void);\n#ifndef HEAP\n#define HEAP 1\n#endif\n"
HEAP = files(os_h=CALL, heap_c='#include "os.h"' + under("!HEAP", "#error no heap") + "void release(void) {}\n")


def user(call):
    return {"a.c": '#include "os.h"' + function(call)}


def test_a_definer_that_refuses_a_configuration_counts_only_if_its_user_avoided_that_one():
    review = checked(HEAP | user(under("(HEAP)", "release();")), HEAP | user("release();"))
    assert brief(review.findings) == [("undefined", "release", "!HEAP")]
    assert not checked(HEAP | user(""), HEAP | user("release();")).findings


def test_a_guard_that_does_not_see_the_settings_header():
    definer = under("GAIN", "int gain;")
    sources = files(
        tuning_h="//#define GAIN\n", a_c='#include "tuning.h"\nextern int gain;' + function(under("GAIN", "gain++;"))
    )
    assert brief(scanned(sources | files(b_c=definer)).findings) == [("undefined", "gain", "defined(GAIN)")]
    assert not scanned(sources | files(b_c='#include "tuning.h"' + definer)).findings
    assert not scanned(sources | files(b_c=definer, tuning_h="\n")).findings
