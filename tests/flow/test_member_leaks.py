"""A member is filled in one file, and the destructor in another releases it only under an option."""

import pytest
from kit import brief, checked, scanned, under

GROW = "void grow(struct text *t) { char *p = calloc(8, 1); free(t->p); t->p = p; }"
LIBRARY = (
    "--- text.h\n#include <stdlib.h>\nstruct text { char *p; };\n"
    "void set(int n, struct text *t), clear(struct text *t), text_free(struct text *t);\n"
    '--- text.c\n#include "text.h"\nstatic GROW\n'
    "void set(int n, struct text *t)\n{\nif (n) grow(t);\n}\n"
    "void clear(struct text *t)\n{\nt->p = 0;\n}\n"
    "void text_free(struct text *t)\n{\nfree(t->p);\n}\n"
    '--- user.h\n#include "text.h"\nstruct user { struct text name, mail; char *note; };\n'
    '--- user.c\n#include "user.h"\nvoid user_free(struct user *u)\n{\ntext_free(&u->name);\n'
    "#ifdef MAIL\ntext_free(&u->mail);\nfree(u->note);\n#endif\n}\n"
)


def program(code, grow=GROW, more=""):
    caller = f'--- a.c\n#include "user.h"\nvoid load(struct user *u)\n{{\n(void)u;{code}\n}}\n'
    return LIBRARY.replace("GROW", grow) + caller + more


@pytest.mark.parametrize(("code", "member"), [("set(1, &u->mail);", "mail"), ("u->note = malloc(4);", "note")])
def test_a_change_that_fills_it_and_the_fix(code, member):
    guarded = program(under("defined(MAIL)", code))
    assert brief(checked(program(""), program(code)).findings) == [("leak", member, "!defined(MAIL)")]
    fix = checked(program(code), guarded)
    assert (brief(fix.fixed), fix.findings) == ([("leak", member, "!defined(MAIL)")], ())


@pytest.mark.parametrize(
    "files",
    [
        program("set(1, &u->name);"),
        program("clear(&u->mail);"),
        program("set(1, &u->mail); text_free(&u->mail);"),
        program("set(1, &u->mail);", "void grow(struct text *t) { t->p = calloc(8, 1); free(t->p); }"),
        program("set(1, &u->mail);", "void grow(struct text *t) { static char b[8]; t->p = b; }"),
        program(
            "set(1, &u->mail);", more='--- b.c\n#include "user.h"\nvoid end(struct user *u) { text_free(&u->mail); }\n'
        ),
    ],
    ids=["always released", "no allocation", "by the caller", "by the callee", "static memory", "by a third file"],
)
def test_near_misses(files):
    assert brief(scanned(files).findings) == []


def test_a_change_that_puts_the_release_under_an_option():
    after = program("u->note = malloc(4);")
    (finding,) = checked(after.replace("#ifdef MAIL\n", "").replace("#endif\n", ""), after).findings
    assert (finding.path, finding.entity.name, finding.condition) == ("user.c", "note", "!defined(MAIL)")
