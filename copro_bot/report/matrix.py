"""The ranking as a GitHub Actions matrix, without what the project's CI builds already."""

from __future__ import annotations

from copro_bot.recipe.flags import flags_line, recipe_for
from copro_bot.report import wording
from copro_bot.report.json_format import Json, options_to_json
from copro_bot.report.safe import clip, printable
from copro_bot.results import Configuration, Review

MAX_JOBS = 256  # GitHub refuses a larger matrix.
NAME_LENGTH = 80


def to_matrix(review: Review) -> Json:
    wanted = [each for each in review.configurations if each.valid and not each.ci_job]
    return {"include": [_job(configuration) for configuration in wanted[:MAX_JOBS]]}


def _job(configuration: Configuration) -> Json:
    recipe = recipe_for(configuration)
    name = configuration.name or wording.selection(configuration.changes) or configuration.base
    return {
        "name": clip(printable(f"{configuration.rank}. {name}"), NAME_LENGTH),
        "cflags": flags_line(configuration.options) if configuration.flags_apply else "",
        "options": options_to_json(configuration.options),
        "form": recipe.form,
        "recipe": recipe.text,
        "base": configuration.base,
        "command": configuration.command,
    }
