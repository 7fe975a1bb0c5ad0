"""Seeded random programs: conditions are exact, `check` is the difference of two scans, and jobs change nothing."""

import re

import pytest
from kit import checked, configurations, gcc, holds, scanned, write
from programs import OPTIONS, Generator, assemble

from copro_bot.analysis import workers
from copro_bot.run import Run
from copro_bot.sources.cache import open_cache

EVERY = configurations(OPTIONS)
DIAGNOSTICS = {
    "undeclared": r"'(\w+)' undeclared|no member named '(\w+)'",
    "unused": r"unused variable '(\w+)'",
    "duplicate": r"redefinition of '(\w+)'",
    "syntax": r"error: expected()",
}


def rows(findings):
    """For each finding, the configurations in which its condition holds."""
    return {
        (each.path, each.within, each.rule, each.entity.name if each.entity else ""): {
            number for number, options in enumerate(EVERY) if holds(each.condition, options)
        }
        for each in findings
        if each.rule in DIAGNOSTICS
    }


@pytest.mark.parametrize("batch", range(3))
def test_every_condition_is_what_gcc_says(batch, tmp_path):
    generator = Generator(batch)
    paths = [f"f{number}.c" for number in range(10)]
    program = assemble(generator.header_parts(), {path: [generator.function("f")] for path in paths})
    write(tmp_path, program)
    said = {}
    for number, options in enumerate(EVERY):
        for line in gcc(tmp_path, options, "-fsyntax-only", "-ftrack-macro-expansion=0", *paths).splitlines():
            for rule, pattern in DIAGNOSTICS.items():
                if match := re.search(pattern, line):
                    said.setdefault((line.split(":")[0], "f", rule, match[match.lastindex]), set()).add(number)
    review = scanned(program)
    ours = rows(review.findings)
    assert len(ours) > 20
    assert not review.skipped
    for key in said.keys() | ours.keys():
        # After a syntax error, what else a compiler says is chance.
        parsed = set(range(len(EVERY))) - (
            said.get((key[0], "f", "syntax", ""), set()) if key[2] != "syntax" else set()
        )
        expected, found = said.get(key, set()) & parsed, ours.get(key, set()) & parsed
        assert found == expected or (expected == parsed and not found), (key, program[key[0]])


@pytest.mark.parametrize("seed", range(40))
def test_a_check_is_the_difference_of_two_scans(seed, tmp_path):
    generator = Generator(seed)
    header = generator.header_parts()
    functions = {path: [generator.function(f"{path[0]}{number}") for number in range(2)] for path in ("a.c", "b.c")}
    before = assemble(header, functions)
    part = seed % 8
    if part < len(header):
        header[part] = generator.header_parts()[part]
    else:
        functions["a.c"][part % 2] = generator.function(f"a{part % 2}")
    if part > 5:
        functions["a.c"].reverse()
    after = assemble(header, functions)
    old, new = rows(scanned(before).findings), rows(scanned(after).findings)
    review = checked(before, after)
    assert rows(review.findings) == {key: grown for key in new if (grown := new[key] - old.get(key, set()))}
    fixed = rows(review.fixed)
    assert fixed == {key: old[key] - new.get(key, set()) for key in fixed}
    write(tmp_path, after)
    for path, _, _, name in old.keys() - new.keys() - fixed.keys():
        # Neither found nor fixed: it now fails in every build, which is left to the compiler.
        assert all(f"'{name}'" in gcc(tmp_path, options, "-fsyntax-only", path) for options in EVERY)


def test_neither_the_cache_nor_the_number_of_jobs_changes_a_result(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_WORTH_A_POOL", 0)
    generator = Generator(7)
    functions = {f"f{number}.c": [generator.function(f"f{number}")] for number in range(10)}
    before, after = (assemble(generator.header_parts(), functions) for _ in range(2))
    cache = open_cache(tmp_path)
    seen = []
    for program, fixed in ((before, {}), (after, {}), (after, {"A": True})):
        plain = (scanned(program, fixed=fixed), checked(before, program, fixed=fixed))
        for run in (Run(cache=cache), Run(jobs=2 if fixed else 1, cache=cache)):
            assert (scanned(program, run, fixed=fixed), checked(before, program, run, fixed=fixed)) == plain
            cache.flush()
        assert plain not in seen
        seen.append(plain)
