"""What the grammar lacks costs no line its review."""

import pytest
from kit import brief, scanned


def test_a_pointer_to_a_method():
    code = "class Pump {\n  using Action = void (Pump::*)();\n  void (Pump::*named)();\n};\n"
    assert scanned({"a.cpp": f"#ifdef A\n{code}#endif\n"}).skipped == ()


def test_a_member_that_points_to_a_method_is_declared():
    code = "struct Pump {\n#ifdef A\n  void (Pump::*action)();\n#endif\n};\nbool f(Pump p) { return p.action; }\n"
    assert brief(scanned({"a.cpp": code}).findings) == [("undeclared", "action", "!defined(A)")]


@pytest.mark.parametrize("word", ["_Static_assert", "static_assert"])
def test_a_static_assertion_may_stand_among_members(word):
    struct = f'struct s {{ {word}(1, "a"); int a; {word}(2, "b");\n#ifdef A\nint b;\n#endif\n}};\n'
    review = scanned(struct + "int f(struct s *it) { return it->a + it->b; }\n")
    assert (brief(review.findings), review.skipped) == ([("undeclared", "b", "!defined(A)")], ())
