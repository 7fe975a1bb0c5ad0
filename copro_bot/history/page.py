"""A history as one web page that needs no other file and no network."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from copro_bot.history import summary
from copro_bot.history.results import History
from copro_bot.recipe.flags import advice_for
from copro_bot.report import wording
from copro_bot.report.markdown import environment
from copro_bot.report.safe import printable, printable_lines

_TICKS = 4


def to_html(history: History) -> str:
    pages = Environment(
        loader=environment().loader,
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    script = pages.get_template("history.js").render()
    start, end = history.start, max([history.tip.time, *(item.end for item in history.lifetimes)])
    return pages.get_template("history.html.j2").render(
        history=history,
        summary=summary,
        say=wording,
        recipe_lines=lambda finding: printable_lines(advice_for(finding).text),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        ticks=[summary.day(start + (end - start) * tick // _TICKS) for tick in range(_TICKS + 1)],
        percent=lambda seconds: round(100 * (seconds - start) / max(end - start, 1), 2),
    )
