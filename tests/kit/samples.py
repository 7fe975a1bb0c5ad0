"""C with and without one configuration bug, for the tests of the commands."""

BROKEN_WHEN = "defined(PROXY)"


def function(name, used_when="defined(TLS)"):
    """Its local is declared only with TLS on, and is used on line 8."""
    return (
        f"int {name}(void)\n{{\n"
        f"#ifdef TLS\n    int {name}_wait = 1;\n    if ({name}_wait > 1) return 2;\n#endif\n"
        f"#if {used_when}\n    return {name}_wait;\n#endif\n"
        "    return 0;\n}\n"
    )


def good(name="dial"):
    return function(name)


def bad(name="dial"):
    return function(name, BROKEN_WHEN)
