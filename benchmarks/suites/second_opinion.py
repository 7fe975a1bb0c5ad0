"""How often pcpp and pycparser can judge the errors on real regressions, and which they would lower."""

from __future__ import annotations

from collections import Counter

from suites.bench import HOOK_SECONDS, Bench, Json


def second_opinion(bench: Bench) -> Json:
    """Through the library, since the command stops at the first error that stands."""
    from copro_bot.analysis.review import review
    from copro_bot.errors import Unreadable
    from copro_bot.program.state import State
    from copro_bot.run import Run
    from copro_bot.runtime.interpreter import prepare_interpreter
    from copro_bot.settings import Settings
    from copro_bot.sources.git import Repository
    from copro_bot.trial.second_opinion.opinion import objection_to

    prepare_interpreter()
    count: Counter[str] = Counter(commits=0, read=0, lowered=0)
    for case in [*bench.load("field.jsonl"), *bench.load("regressions.jsonl")]:
        repository, commit = Repository(bench.clone(case["repo"])), case["introduced"]
        change = repository.change(repository.parent(commit), commit)
        findings = review(change, Settings(), Run(time_budget=HOOK_SECONDS), full=False).findings
        errors = [each for each in findings if each.severity == "error"]
        for finding in errors[:1]:
            count["commits"] += 1
            try:
                objection = objection_to(finding, State(change.head, Settings(), None))
            except Unreadable as error:
                print(case["repo"], commit[:10], "unread:", error, flush=True)
                continue
            count.update(read=1, lowered=bool(objection))
            verdict = f"lowered, since {objection}:" if objection else "stands:"
            print(case["repo"], commit[:10], verdict, finding.path, finding.message, flush=True)
    return dict(count)
