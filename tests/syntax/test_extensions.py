"""What the grammar lacks costs no line its review."""

from kit import brief, scanned


def test_a_pointer_to_a_method():
    code = "class Pump {\n  using Action = void (Pump::*)();\n  void (Pump::*named)();\n};\n"
    assert scanned({"a.cpp": f"#ifdef A\n{code}#endif\n"}).skipped == ()


def test_a_member_that_points_to_a_method_is_declared():
    code = "struct Pump {\n#ifdef A\n  void (Pump::*action)();\n#endif\n};\nbool f(Pump p) { return p.action; }\n"
    assert brief(scanned({"a.cpp": code}).findings) == [("undeclared", "action", "!defined(A)")]
