"""What a file of the tree is for: the product, a program of its own, or another system."""

from __future__ import annotations

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.origins import spelling


def side_of(path: str, model: FeatureModel | None = None) -> str:
    """The folder of tests or examples that holds the file. Empty for the product, and for what it links.

    Without the model the answer is a guess, which is enough to order a search.
    """
    folder = spelling.side_folder(path)
    programs = model.programs.compiling(path) if model and folder else []
    is_linked_in = any(not spelling.side_folder(source) for each in programs[:1] for source in each.sources)
    return "" if is_linked_in and not programs[0].target and programs[0].kind != "executable" else folder


def may_serve(path: str, user: str) -> bool:
    """Whether it is of the product, or of the same tests or examples as `user`."""
    return side_of(path) in ("", side_of(user))


def has_unknown_flags(path: str, model: FeatureModel) -> bool:
    """It is a test or an example that no known build compiles, so it may be given any macro or header."""
    return bool(spelling.side_folder(path)) and not model.is_exact(path)


def is_for_another_host(path: str) -> bool:
    return spelling.is_for_another_host(path)


def is_for_another_platform(path: str, model: FeatureModel) -> bool:
    """No build says when it is compiled, and its name is that of another system or processor."""
    is_named = spelling.is_for_another_host(path) or spelling.is_for_another_processor(path)
    return is_named and not model.is_exact(path)


def is_part_of(path: str, macro: str, model: FeatureModel) -> bool:
    """No build says when it is compiled, and its name is that of the option."""
    return not model.is_exact(path) and spelling.is_named_after(path, macro)


def family_of(header: str) -> str:
    """The first of several words in its name, which the headers of one project or library share."""
    return spelling.prefix(header.rpartition("/")[2].replace("-", "_"))


def may_hold_settings(path: str) -> bool:
    return spelling.holds_settings(path) and not spelling.side_folder(path)


def may_offer_settings(path: str) -> bool:
    return spelling.may_offer_settings(path)


def may_check_settings(path: str) -> bool:
    return spelling.checks_settings(path) and not spelling.side_folder(path)
