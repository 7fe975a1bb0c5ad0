"""The benchmark's shapes, each a commit that must raise an alarm or stay silent.

`passing.txt` lists those that the bot gets right, each with any flags that it needs. The others are known misses: to
try one, run `pytest tests/shapes --runxfail -k NAME`.
"""

import json
from pathlib import Path

import pytest
from suites.shapes import commit_shape, is_right, read_shape

from copro_bot.cli import main

SHAPES = {path.stem: path for path in sorted(Path(__file__).parents[2].glob("benchmarks/cases/**/shapes/*.txt"))}
PASSING = [line.split() for line in Path(__file__).with_name("passing.txt").read_text().splitlines() if line.strip()]
MISSED = sorted(SHAPES.keys() - {name for name, *_ in PASSING})
KNOWN_MISS = pytest.mark.xfail(run=False, reason="not in passing.txt")


@pytest.mark.parametrize("case", [*PASSING, *(pytest.param([name], marks=KNOWN_MISS) for name in MISSED)], ids="".join)
def test_shape(case, tmp_path, monkeypatch, capsys):
    name, *flags = case
    shape = read_shape(SHAPES[name])
    commit_shape(shape, tmp_path / name)
    monkeypatch.chdir(tmp_path / name)
    status = main(["check", "HEAD", "--format=json", "--no-cache", *flags])
    output, complaint = capsys.readouterr()
    assert status in (0, 1), complaint
    report = json.loads(output)
    said = [f"{each['path']}:{each['line']}: {each['severity']}: {each['message']}" for each in report["findings"]]
    assert is_right(report, shape.labels), "\n".join([shape.labels["why"], *said, *report["notices"]])
