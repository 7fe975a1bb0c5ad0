"""What `init` says of a project: its options, its constraints and how much of it can be read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from copro_bot.builds.command import Setup
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.languages import CODE, SOURCES
from copro_bot.model import platforms
from copro_bot.report.wording import count, listing, tally
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

_SAMPLE_FILES = 60
_EXAMPLES = 3


def overview(tree: Tree, settings: Settings, run: Run) -> Iterator[str]:
    code = [path for path in tree.files if path.endswith(CODE) and not settings.excludes(path)]
    if not code:
        yield "There is no C or C++ here yet."
        return
    yield f"Code: {count(len(code), 'C or C++ file')}."
    features = FeatureModel.of(tree, settings, run.cache)
    yield from _builds(features)
    model = features.summary()
    if model.sources:
        declared = f"{count(model.options, 'option')} and {count(model.constraints, 'constraint')}"
        yield f"Dialect: {listing(model.sources)}, with {declared}."
    else:
        yield "Dialect: plain macros. No build file declares options, so #if gives them, and #error the constraints."
    files = [path for path in code if path.endswith(SOURCES)] or code
    sample = files[:: -(-len(files) // _SAMPLE_FILES)]
    if len(sample) < len(files):
        yield f"The rest is from a sample of {len(sample)} files. `copro-bot scan` reads them all."
    yield from _reading(tree, settings, run, tuple(sample))


def _builds(model: FeatureModel) -> Iterator[str]:
    if build := model.build:
        switches = f"{len(build.switches):,} switch{'es' * (len(build.switches) != 1)}"
        others = f", and {count(len(model.builds) - 1, 'other build')}" if model.builds[1:] else ""
        yield f"Build: {build.system}, with {switches}{others}. `copro-bot builds` lists them."
        if build.command:
            yield f"  made by: {Setup(build.system, build.command).plain_line}"
    for item in model.problems[:_EXAMPLES]:
        yield f"  not understood in {item.path}: {item.reason}"


def _reading(tree: Tree, settings: Settings, run: Run, paths: Sequence[str]) -> Iterator[str]:
    from copro_bot.analysis.scan import outline, scan

    blocks, _ = outline(tree, settings, run, paths)
    names = (name for block in blocks for name in sorted(block.condition.names))
    tested = Counter(name for name in names if name.isidentifier() and not platforms.is_platform(name))
    commonest = listing([name for name, _ in tested.most_common(_EXAMPLES)])
    yield f"Options tested: {len(tested):,}{f', most often {commonest}' if tested else ''}."
    review = scan(tree, settings, run, paths)
    lines, read = review.stats.lines, review.stats.lines - review.stats.lines_skipped
    yield f"Read: {read:,} of {count(lines, 'line')} ({100 * read // max(lines, 1)}%)."
    code = (item for item in review.skipped if item.path.endswith(CODE))  # The build files have had their lines.
    for item in sorted(code, key=lambda item: -item.lines)[:_EXAMPLES]:
        yield f"  not read in {item.path}: {item.reason}"
    yield from review.notices
    if review.findings:
        yield f"Already there: {tally(review.findings)}. The hook reports only new ones; `copro-bot scan` lists these."
