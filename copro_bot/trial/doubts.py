"""Where a compile that was not wholly the project's own may have lacked what the project's own has."""

from __future__ import annotations

import re
from contextlib import suppress

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, may_be_build_file
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.source import Source
from copro_bot.sources.tree import Tree
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.diagnostics import Diagnostic


def doubt_of(
    diagnostic: Diagnostic, attempt: Attempt, head: Catalogue, base: Tree, model: FeatureModel
) -> Reason | None:
    if attempt.doubt or not diagnostic.is_fatal:
        return attempt.doubt if diagnostic.is_fatal else None
    if attempt.setup is None:
        return _unknown_flag(diagnostic, head, model) or _unseen_declaration(diagnostic, head, base, model)
    return _unseen_declaration(diagnostic, head, base, model) if attempt.setup.is_forced else None


def _unknown_flag(diagnostic: Diagnostic, head: Catalogue, model: FeatureModel) -> Reason | None:
    """The file tests a macro that the project's own build may pass, though our compile did not."""
    with suppress(Unreadable):
        for name in sorted(Source(head.text(diagnostic.path)).tested):
            if script := model.undecided(name):
                return Why.SCRIPT_DEFINES(script, name)
    return None


def _unseen_declaration(diagnostic: Diagnostic, head: Catalogue, base: Tree, model: FeatureModel) -> Reason | None:
    """Where a missing name may come from in the project's own build, though not in our compile."""
    if diagnostic.rule != "undeclared" or not (name := diagnostic.name):
        return None
    holders = head.tree.search([name, f"D{name}"], [""])  # The second is how `-DNAME` reads.
    is_in_code = any(path.endswith(CODE) and path != diagnostic.path for path in holders) or base.search([name], CODE)
    for script in [] if name in model.macros.bodies else sorted(filter(may_be_build_file, holders)):
        with suppress(Unreadable):
            if not is_in_code or re.search(rf"(-D|(?i:define)\W*){re.escape(name)}\b", head.text(script)):
                return Why.SCRIPT_DEFINES(script, "it")
    return None if is_in_code else Why.OTHER_VERSION()
