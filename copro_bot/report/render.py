"""One door to every format. Each is imported when chosen, since the hook's start-up time counts."""

from __future__ import annotations

from copro_bot.errors import UserError
from copro_bot.report.wording import Command, without_notes
from copro_bot.results import Review

FORMATS = ("text", "markdown", "json", "sarif", "matrix")


def render(
    review: Review, format: str, *, command: Command, colour: bool = False, brief: bool = False, notes: bool = False
) -> str:
    """The report, with its final newline. `brief` is for the hook, where text may be empty."""
    shown = review if notes else without_notes(review)
    if format == "text":
        from copro_bot.report.text import to_text

        return to_text(shown, command, colour, brief, is_whole=notes)
    if format == "markdown":
        from copro_bot.report.markdown import to_markdown

        return to_markdown(shown, command)
    return _render_data(review, format)


def _render_data(review: Review, format: str) -> str:
    import json

    if format == "json":
        from copro_bot.report.json_format import review_to_json

        return json.dumps(review_to_json(review), indent=2) + "\n"
    if format == "sarif":
        from copro_bot.report.sarif import to_sarif

        return json.dumps(to_sarif(review), indent=2) + "\n"
    if format == "matrix":
        from copro_bot.report.matrix import to_matrix

        # One line, so that it can be a step's output.
        return json.dumps(to_matrix(review)) + "\n"
    raise UserError(f"unknown format {format!r}; choose one of {', '.join(FORMATS)}")
