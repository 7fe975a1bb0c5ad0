"""A `break` or `continue` that an `#if` has left outside every loop. The grammar accepts one anywhere."""

from __future__ import annotations

from copro_bot.syntax import keywords

_LOOPS = frozenset({"for", "while", "do", "switch"})


def stray_jump(texts: list[str]) -> tuple[int, int] | None:
    """The row of the function's `{`, and that of the jump. Any macro that we lack may open a loop."""
    if "break" not in texts and "continue" not in texts:
        return None
    looping: list[bool] = []  # For each open brace, whether it is within a loop.
    start, depth, in_loop = 0, 0, False
    for row, text in enumerate(texts[:-1]):
        if text == "{":
            start = start if looping else row
            looping.append(bool(looping) and (in_loop or depth > 0 or looping[-1]))
            in_loop = False
        elif text == "}" and looping:
            was_loop = looping.pop()
            in_loop = was_loop and texts[row + 1] == "else"
        elif text in "()":
            depth += 1 if text == "(" else -1
        elif depth or not looping:
            continue
        elif text == ";":
            in_loop &= texts[row + 1] == "else"
        elif text in ("break", "continue") and not (in_loop or looping[-1]):
            return start, row
        elif text.isupper() and texts[row - 1] in ";{})" and texts[row + 1] in "(;{":
            return None
        elif text in _LOOPS or (text.isidentifier() and text not in keywords.C and texts[row + 1] in "({"):
            in_loop = True
    return None
