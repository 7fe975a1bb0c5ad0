"""A feature model of files in memory."""

import re
from textwrap import dedent

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.logic.expression import parse_condition as cond
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree


def model_of(files, cache=None, **settings):
    contents = {path: dedent(text) if isinstance(text, str) else text for path, text in files.items()}
    return FeatureModel(MemoryTree(contents), Settings(**settings), cache)


def on(text):
    """Short for conditions on Kconfig options: `A && !B` is `defined(CONFIG_A) && !defined(CONFIG_B)`."""
    return cond(re.sub(r"[A-Z]\w*", r"defined(CONFIG_\g<0>)", text))


def reasons(model):
    return [f"{problem.path}: {problem.reason}" for problem in model.problems]
