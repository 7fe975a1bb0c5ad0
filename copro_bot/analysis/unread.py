"""What a review has to say of the code that it did not judge."""

from __future__ import annotations

from collections.abc import Sequence

from copro_bot.change.compare import Compared
from copro_bot.model.space import Space
from copro_bot.preprocessor.project import Project
from copro_bot.ranking.targets import count


def is_partial(results: Sequence[Compared]) -> bool:
    """A file that only lost lines has none to count as skipped."""
    heads = (result.head for result in results if not result.is_aside)
    is_skipped = any(each.lines_skipped or (each.skipped and not each.home) for each in heads)
    return is_skipped or any(result.unread for result in results)


def ruled_out(results: Sequence[Compared], space: Space, project: Project) -> tuple[str, ...]:
    """A notice of the changed lines that no rule could judge. If we misread the build, only this shows it."""
    places: list[tuple[str, int, int]] = []
    for result in results:
        outcome = result.head
        places += [(outcome.path, line, 1) for line in result.compiled_out]
        if suspects := [block for block in outcome.blocks if not space.possible(block.condition)]:
            own = outcome.terms.space(project.model)  # The `#error`s of other changed files do not bind this one.
            places += [(each.path, each.line, each.lines) for each in suspects if not own.possible(each.condition)]
    if not places:
        return ()
    lines, (path, line, _) = count(sum(size for _, _, size in places), "changed line"), places[0]
    return (f"Not checked: {lines}, from {path}:{line}, which none of the builds that were read can compile.",)
