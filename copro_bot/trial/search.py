"""`--prove`: really configures one candidate after another, until they or the time run out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile, zip_longest

from copro_bot.builds.command import Setup
from copro_bot.builds.run.measured import Measured
from copro_bot.builds.run.store import RealBuilds
from copro_bot.builds.targets import TARGETS
from copro_bot.languages import SOURCES
from copro_bot.origins.reasons import Why
from copro_bot.recipe.recipes import Recipes
from copro_bot.results import Finding, Review
from copro_bot.runtime.programs import OUT_OF_TIME, Once, Unknown
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change
from copro_bot.trial import leads
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.blame import Blame, Subject
from copro_bot.trial.build_faults import build_fault, rebuilt
from copro_bot.trial.built import NotBuilt, ReallyBuilt
from copro_bot.trial.candidates import Candidate, candidates, usual_setups
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.settling import Settler, is_missing_something
from copro_bot.trial.verdicts import Judgement, Side, judge

_MOST_FILES = 40  # For one configuration.
_MOST_FILES_IN_A_HURRY = 12
_MOST_FLIPS_FOR_WERROR = 2  # Nobody keeps every mix of switches free of warnings.


class Search:
    def __init__(
        self, changes: Sequence[Change], head: Catalogue, toolbox: Toolbox, real: RealBuilds, settings: Settings
    ) -> None:
        """There is one of the `changes` for each parent, and none for a scan."""
        self._toolbox, self._real, self._settings, self._head = toolbox, real, settings, head
        self.notices: list[str] = []
        self._builds = Once[tuple[int, Setup], ReallyBuilt]()
        self.subject = Subject.of(changes, head, settings) if changes else None
        self._bases = self.subject.bases if self.subject else ()

    def run(
        self, review: Review, recipes: Recipes, found: list[Candidate], is_hurried: bool, platforms: Sequence[str]
    ) -> None:
        """Adds to the list as it goes. Each round starts from what those before it have shown."""
        subject, usual = self.subject, usual_setups(recipes, self._settings)
        if subject and not (review.findings or subject.files.changed or leads.build_files(subject)):
            return
        if not usual:
            self.notices.append(
                "Nothing was proved: no build is known. Give its command under [builds] in .copro.toml."
            )
            return
        self._settler = Settler(self._real, self._head, usual, is_hurried)
        try:
            default = self._settler.measure(setup := self._settler.working())
        except Unknown as reason:
            self.notices.append(f"Nothing was proved: {reason}.")
            return
        first, *rest = candidates(review, recipes, setup, bool(subject))
        tree = self._head.tree
        soon = [each for each in rest if each.is_urgent or self._real.stored(tree, each.setup)]
        # Configuring for another platform takes longest, and the hook is spared it if a fault shows here.
        near = [each for each in soon if each.findings or not each.setup.platform]
        has_others = bool(default.units) or setup.system == "Kconfig"  # Each defconfig may need another compiler.
        self._try_all(found, [first, *near] if has_others else [first])
        if not default.units and not any(each.attempts for each in found):
            self.notices.append(f"Nothing was proved: `{setup.line}` stops here. {_advice(default.failure)}")
        if subject and default.units:
            self._try_all(found, list(leads.for_build_files(subject, default, self._settler, found)))
            self._try_all(found, [each for each in soon if each not in near])
            predefined = self._toolbox.host_macros()
            self._try_all(found, list(leads.for_unseen_code(subject, default, self._settler, found, predefined)))
        if subject and has_others:
            self._try_the_rest(found, [each for each in rest if each not in soon], subject, platforms)
        if not subject and (late := sum(len(each.findings) for each in found if each.problem == OUT_OF_TIME)):
            self.notices.append(
                f"The real build did not try {late} of the findings, because {OUT_OF_TIME}. Another run goes further."
            )

    def _try_the_rest(
        self, found: list[Candidate], rest: list[Candidate], subject: Subject, platforms: Sequence[str]
    ) -> None:
        """A platform is as likely to show a fault as a switch that the ranking put low, so they take turns."""
        blind = list(leads.for_platforms(subject, self._settings, platforms, self._toolbox.cache, found + rest))
        self._try_all(found, [each for pair in zip_longest(rest, blind) for each in pair if each])
        left = [each for each in blind if each.problem]
        if left and not any(attempt.stops_the_build for each in found for attempt in each.attempts):
            names = ", ".join(TARGETS[each.setup.platform].title for each in left)
            self.notices.append(f"Not tried on {names}: {left[0].problem.rstrip('.')}.")

    def _try_all(self, found: list[Candidate], more: list[Candidate]) -> None:
        found += more
        # A thread that waited for another's configure step, or for zig's runtime, would leave its core idle.
        queues: dict[Setup | str, list[Candidate]] = {}
        for candidate in more:
            candidate.problem = OUT_OF_TIME
            queues.setdefault(candidate.setup.platform or replace(candidate.setup, flags=()), []).append(candidate)

        def work(queue: list[Candidate]) -> None:
            for candidate in takewhile(lambda _: not self._toolbox.programs.is_late, queue):
                self._try(found, candidate)

        self._toolbox.programs.each(work, list(queues.values()))

    def _try(self, found: Sequence[Candidate], candidate: Candidate) -> None:
        # Once the commit is refused, the hook waits for no platform, and nobody for anything if the default fails.
        failed = [each for each in found if any(attempt.stops_the_build for attempt in each.attempts)]
        is_spared = self._settler.is_hurried and candidate.setup.platform
        if failed and (failed[0] is found[0] or is_spared) and not candidate.findings:
            candidate.is_urgent, self._settler.is_hurried = False, True
        if quick := self._settler.seeded(candidate):
            self._attempt(quick)
            if not (quick.problem or any(each.new for each in quick.attempts)):
                candidate.take(quick)
                return
        self._attempt(candidate)
        if candidate.setup.platform and self._settler.turn_off_what_stops(candidate):
            self._attempt(candidate)

    def _attempt(self, candidate: Candidate) -> None:
        try:
            measured = self._settler.settle(candidate)
            if measured.failure and self.subject:
                self._check_build_files(candidate, measured, self.subject)
            if not measured.units:
                candidate.is_refused = not is_missing_something(measured.failure)
                cause = "the build refuses it" if candidate.is_refused else "install what the build asks for"
                doubt = Judgement("unknown", f"{cause}: {measured.failure}", candidate.setup, is_elsewhere=True)
                if candidate.is_refused and candidate.item.switches and not candidate.setup.platform:
                    candidate.judgements = {each.id: doubt for each in candidate.findings}
                raise Unknown(doubt.evidence)
            head = self._built(-1, candidate.setup, measured)
            if self.subject:
                self._compile(candidate, head, self.subject)
            # A file of another target is left to the compiler, with the flags that were read.
            findings = (
                it for it in candidate.findings if head.builds(it.compiled_in) or not candidate.is_of_other_target
            )
            candidate.judgements = {each.id: self._judged(each, candidate, head) for each in findings}
            candidate.problem = ""
        except Unknown as reason:
            candidate.problem = str(reason)

    def _check_build_files(self, candidate: Candidate, measured: Measured, subject: Subject) -> None:
        if not candidate.setup.platform and (fault := build_fault(measured, subject, candidate.item.is_plain)):
            earlier = (self._real.measure(each.base, candidate.setup) for each in subject.changes)
            if not any(each.failure for each in earlier):
                candidate.attempts.append(Attempt(candidate.item, fault.path, [fault], setup=candidate.setup))

    def _compile(self, candidate: Candidate, head: ReallyBuilt, subject: Subject) -> None:
        base = partial(self._base, head)
        blame, dropped = Blame(subject, candidate.item, head, base), list[str]()
        paths = list(self._files(candidate, head, subject))
        changed = {path for file in subject.changes[0].files for path in (file.old, file.new)}
        if not changed.isdisjoint(head.measured.read) and (candidate.is_urgent or not self._settler.is_hurried):
            more, dropped = rebuilt(
                head,
                base(0),
                self._real.stored(self._head.tree, replace(head.setup, arguments=self._settings.build_arguments)),
            )
            paths, blame.rebuilt = [*paths, *more], more
        most = _MOST_FILES_IN_A_HURRY if self._settler.is_hurried else _MOST_FILES
        paths = list(dict.fromkeys(filter(head.builds, paths)))
        candidate.seen, blame.heeds_werror = blame.seen, self._untried_flips(candidate) <= _MOST_FLIPS_FOR_WERROR
        for attempts in self._toolbox.programs.each(blame.attempts, paths[:most], shows_progress=False):
            candidate.attempts += attempts
        candidate.attempts += (
            Attempt(candidate.item, it, problem=f"each gets only {most} files") for it in paths[most:]
        )
        if len(subject.changes) == 1 and not any(
            each.is_error for attempt in candidate.attempts for each in attempt.new
        ):
            candidate.attempts += blame.lost_definitions(dropped)
        # With one switch, an old fault may be this machine's. With several, nobody may ever have tried the mix.
        if self._untried_flips(candidate) > 1 and any(each.doubt == Why.FAILED_BEFORE() for each in candidate.attempts):
            for attempt in candidate.attempts:
                attempt.doubt = attempt.doubt or Why.FAILED_BEFORE()

    def _untried_flips(self, candidate: Candidate) -> int:
        """How many switches it is from the default, unless a CI job builds it or it is for another platform."""
        setup = candidate.setup
        flips = {*setup.arguments, *setup.flags} - set(self._settler.usual[0].arguments)
        return 0 if setup.platform or candidate.item.ci_job else len(flips)

    def _files(self, candidate: Candidate, head: ReallyBuilt, subject: Subject) -> Iterator[str]:
        item = candidate.item
        yield from (each.compiled_in or each.path for each in candidate.findings)
        yield from subject.files.under(item.changes, head.builds, item.units)
        for path in (each for each in subject.files.sources if not head.builds(each)):
            made = (it for it, text in head.measured.generated.items() if it.endswith(SOURCES) and f'{path}"' in text)
            yield from (*subject.files.including(path), *made)

    def _judged(self, finding: Finding, candidate: Candidate, head: ReallyBuilt) -> Judgement:
        unit = finding.compiled_in or finding.path
        if not head.builds(unit):
            return Judgement("unknown", str(NotBuilt(unit)), head.setup, is_elsewhere=True)
        base = None
        if self.subject:
            old = self.subject.changes[0].old_path(unit) or ""
            with suppress(Unknown):
                base = Side(finding, earlier, old) if (earlier := self._base(head, 0)).builds(old) else None
        judgement = judge(finding, Side(finding, head, unit), base)._replace(setup=head.setup)
        if not judgement.is_elsewhere:
            doubts = (each.doubt for each in candidate.attempts if each.unit == unit)
            return judgement._replace(failed_before=Why.FAILED_BEFORE() in doubts)
        if head.setup.platform or any(name in candidate.probed for name in candidate.lacking):
            names = ", ".join(candidate.lacking) or "this configuration"
            return Judgement("unknown", f"this machine does not give {names} as the fault needs", head.setup)
        if not candidate.lacking:
            return judgement
        name, value = next(iter(candidate.lacking.items()))
        return Judgement(
            "refuted", f"no switch of the real build gives this with {name} {'on' if value else 'off'}", head.setup
        )

    def _base(self, head: ReallyBuilt, index: int) -> ReallyBuilt:
        """Where the base does not know a switch, its code is compiled with the head's flags."""
        measured = self._real.measure(self._bases[index].tree, head.setup)
        if not measured.units:
            files = self._bases[index].tree.files
            measured = replace(head.measured, units=[each for each in head.measured.units if each.source in files])
        return self._built(index, head.setup, measured)

    def _built(self, index: int, setup: Setup, measured: Measured) -> ReallyBuilt:
        catalogue = self._head if index < 0 else self._bases[index]
        return self._builds.get((index, setup), lambda: ReallyBuilt(catalogue, setup, measured, self._toolbox))


def _advice(failure: str) -> str:
    if is_missing_something(failure):
        return f"Install what it asks for: {failure}"
    return f"If it needs arguments, give them as `build-arguments` in .copro.toml. It says: {failure}"
