"""What a review says, as plain data. Reports, the history store and the pull-request bot see nothing else."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

Severity = Literal["error", "warning", "note"]
Operation = Literal["declare", "assign", "use", "destruct"]
EntityKind = Literal["local", "parameter", "global", "function", "field", "label", "macro", "type", "enum"]
Verdict = Literal["confirmed", "refuted", "unknown"]
BuildResult = Literal["pass", "fail"]
TrialOutcome = Literal["failed", "passed", "untried"]
# True is "defined, as 1" and False is "undefined". An option that is left out does not matter.
Options = Mapping[str, bool | int]

RULES = (
    "undeclared",
    "undefined",
    "duplicate",
    "unused",
    "uninitialized",
    "null-dereference",
    "leak",
    "double-free",
    "use-after-free",
    "arguments",
    "syntax",
    "dead-block",
    "forbidden-include",
    "include",
    "missing-return",
    "assert-effect",
    "type",
    "compiler",
)
# By the number of the sensitive interaction.
RISKS = {
    1: "duplicate declaration",
    2: "use without declaration",
    3: "declaration without use",
    4: "destruction without declaration",
    5: "assignment without declaration",
    6: "use without assignment",
    7: "destruction without assignment",
    8: "memory leak",
    9: "double destruction",
    10: "use after destruction",
}
GLOBAL_SCOPE = "GLOBAL"
DEFAULT_BUILD = "default"
NOT_ASKED = "only --prove really builds it"
NOT_MEASURED = "not configured yet; see `copro-bot builds --prove`"
NOTHING_CHANGED = "it compiles none of the changed lines"


@dataclass(frozen=True, order=True)
class Entity:
    name: str
    kind: EntityKind
    scope: str  # The function of a local, parameter or label, the struct of a field, or GLOBAL_SCOPE.


@dataclass(frozen=True)
class Related:
    operation: Operation
    path: str
    line: int
    condition: str


@dataclass(frozen=True)
class Recipe:
    """How to build a configuration, in the project's own terms. Reports show it in place of the compiler flags."""

    form: str  # "flags", "kconfig", "header" or "cmake".
    text: str  # Ready to paste. It may have several lines.


@dataclass(frozen=True)
class Board:
    """A board, port or variant: one of the headers that an `#include` may mean."""

    name: str
    place: str  # Its folder, or its header where it has no folder.
    header: str
    is_listed: bool = False  # The build files show that it is one of the project's builds.
    is_build: bool = False  # A reader gave all of it, so it has its own macros and files too.
    variable: str = ""  # The variable of the build that picks it by name.
    origin: str = ""  # The build file that has the variable.
    copied_to: str = ""  # Where the header has to be copied.
    macro: str = ""  # The macro that has to name the header, or to have the value.
    value: int | None = None  # Where a chain of tests picks it, and the build takes another.
    lacks: tuple[str, ...] = ()  # Of a finding's board: the macros in question that only other boards define.
    alike: tuple[str, ...] = ()  # Boards that were not read, and that have the same of the names in question.


@dataclass(frozen=True, order=True)
class Lines:
    path: str
    first: int
    last: int


@dataclass(frozen=True)
class Guard:
    """A directive that mends a finding, and adds no other, when it is put around each of these."""

    directive: str
    around: tuple[Lines, ...]

    @property
    def needs_end(self) -> bool:
        """An `#include` goes before its line, and encloses nothing."""
        return not self.directive.startswith("#include")


@dataclass(frozen=True)
class Platform:
    """Another system or processor, which a configuration needs."""

    name: str
    command: str  # What builds the configuration there.
    checked_with: str = ""  # What stood in for its compiler here, and how that differs.
    repeat: str = ""  # The flags of ours that make the same check again.


@dataclass(frozen=True)
class Finding:
    id: str
    rule: str
    severity: Severity
    entity: Entity | None
    path: str
    line: int
    column: int
    message: str
    condition: str
    witness: Options
    related: tuple[Related, ...] = ()
    source: str = ""  # The text of `line`.
    within: str = ""  # The function or declaration that holds `line`.
    compiled_in: str = ""  # The file to compile to see it: `path`, or for a header a file that includes it.
    confirmation: Verdict | None = None
    evidence: str = ""  # The compiler's own words, or why there are none.
    recipe: Recipe | None = None  # For the witness.
    base: str = DEFAULT_BUILD  # The project's build that the witness starts from.
    command: str | None = None  # A shell line that builds the witness.
    when: str = ""  # The condition in short, in the project's own switches.
    basis: str = ""  # The row of the severity table that applies.
    switches: Options = field(default_factory=dict, compare=False)  # The build's own atoms that go with the witness.
    changes: Options | None = field(default=None, compare=False)  # Where known, the witness without its defaults.
    board: Board | None = field(default=None, compare=False)
    guard: Guard | None = None
    include: Guard | None = None  # An `#include` that mends it, with the line that it goes before.
    stated: str = field(default="", compare=False)  # The message without its reason for doubt.
    platform: Platform | None = None


@dataclass(frozen=True)
class Configuration:
    rank: int
    score: int
    options: Options
    findings: tuple[str, ...] = ()
    changes: Options = field(default_factory=dict)  # The options that differ from the project's default.
    lines: int = 0  # Changed lines that it compiles.
    reason: str = ""
    index: int | None = None  # Its 1-based row, when it comes from a list.
    name: str = ""
    valid: bool = True
    recipe: Recipe | None = None
    build: BuildResult | None = None  # None unless it was built.
    base: str = DEFAULT_BUILD  # The project's build that it starts from.
    command: str | None = None  # A shell line that configures and builds it.
    switches: Options = field(default_factory=dict, compare=False)  # The build's own atoms that go with the options.
    board: Board | None = field(default=None, compare=False)
    units: tuple[str, ...] = field(default=(), compare=False)  # The source files that it puts at risk.
    resized: tuple[str, ...] = field(default=(), compare=False)  # Those in which it may change an array's size.
    flags_apply: bool = field(default=True, compare=False)  # False where the build would overrule `-D` and `-U`.
    outcome: TrialOutcome = "untried"  # `passed` means that the changed lines really were compiled in it.
    outcome_reason: str = ""  # Why it is untried.
    ci_job: str | None = None  # The job of the project's CI that already builds it.
    platform: Platform | None = None

    @property
    def is_plain(self) -> bool:
        """It is its base as that stands."""
        return not (self.changes or self.switches)

    @property
    def is_default(self) -> bool:
        return self.is_plain and self.base == DEFAULT_BUILD


@dataclass(frozen=True, order=True)
class Skipped:
    path: str
    lines: int
    reason: str


@dataclass(frozen=True)
class Suspicious:
    """One of the ten sensitive interactions, with the selection of options under which it may go wrong."""

    rule: int
    entity: Entity
    selection: Options
    path: str = ""
    line: int = 0


@dataclass(frozen=True)
class Stats:
    lines: int = 0
    lines_skipped: int = 0
    lines_conditional: int = 0  # Only some configurations compile these.
    lines_outside_default: int = 0  # The default configuration never compiles these.
    lines_uncovered: int = 0  # Some configuration compiles these, but none of those ranked.


class RankingNotice(str):
    """A notice that a report leaves out if it shows no ranking."""


@dataclass(frozen=True)
class Review:
    findings: tuple[Finding, ...] = ()
    fixed: tuple[Finding, ...] = ()
    configurations: tuple[Configuration, ...] = ()
    interactions: tuple[Suspicious, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    stats: Stats = Stats()
    notices: tuple[str, ...] = ()  # Sentences about the run itself, such as what a time budget left out.
    partial: bool = False


def without(review: Review, ids: Collection[str], why: str) -> Review:
    """Leaves out those findings, and the configurations that were ranked for them alone."""
    findings = tuple(finding for finding in review.findings if finding.id not in ids)
    if len(findings) == len(review.findings):
        return review
    configurations: list[Configuration] = []
    for item in review.configurations:
        shown = tuple(finding for finding in item.findings if finding not in ids)
        reason = item.reason if shown == item.findings else ""
        if shown or item.lines or item.outcome == "passed" or not item.findings:
            configurations.append(replace(item, rank=len(configurations) + 1, findings=shown, reason=reason))
    number = len(review.findings) - len(findings)
    notice = f"Left out: {number:,} finding{'s' * (number != 1)} {why}."
    return replace(review, findings=findings, configurations=tuple(configurations), notices=(*review.notices, notice))
