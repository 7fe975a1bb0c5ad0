"""The stages after the reading, for what the history found."""

from __future__ import annotations

from dataclasses import replace

from copro_bot.analysis.stages import Stages
from copro_bot.history.results import History
from copro_bot.report.wording import weight
from copro_bot.results import Review
from copro_bot.sources.git import Repository


def with_proof(history: History, repository: Repository, stages: Stages) -> History:
    """A latent finding is tried at the tip. With `--confirm`, a fixed one is compiled where it was last seen."""
    from copro_bot.analysis.tried import judged
    from copro_bot.recipe.recipes import Recipes
    from copro_bot.trial.findings import Claim

    lifetimes, settings = list(history.lifetimes), replace(stages.settings, confirm=None, build="")
    groups: dict[tuple[str, str], list[int]] = {}
    for position, item in enumerate(lifetimes):
        if stages.confirm or not item.fixed:
            groups.setdefault((item.seen, item.fixed.id if item.fixed else ""), []).append(position)
    for (seen, fixed), positions in groups.items():
        tree, findings = repository.tree(seen), tuple(lifetimes[position].finding for position in positions)
        if fixed:
            findings = tuple(map(Recipes(tree, settings, stages.run.cache).added_to_finding, findings))
            verdicts = stages.stage.verdicts(Claim(findings, tree, repository.tree(fixed)))
            tried = [judged(each, verdicts[each.id], settings) for each in findings]
        else:
            tried = list(replace(stages, settings=settings).after_reading(Review(findings), tree, settings).findings)
        by_id = {each.id: each for each in tried}
        for position, finding in zip(positions, findings, strict=True):
            lifetimes[position] = replace(lifetimes[position], finding=by_id[finding.id])
    lifetimes.sort(key=lambda it: (bool(it.fixed), weight(it.finding)))
    return replace(history, lifetimes=tuple(lifetimes))
