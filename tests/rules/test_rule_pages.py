"""Each rule's page has a bad and a mended example, and both behave as it says."""

import json
import re
from pathlib import Path

import pytest
from kit import scanned

from copro_bot.results import RULES

PAGES = Path(__file__).parents[2] / "docs" / "rules"


def example(rule, heading):
    code = re.search(
        rf"^## {heading}\n.*?```c(?:pp)?\n(.*?)```", (PAGES / f"{rule}.md").read_text(), re.DOTALL | re.MULTILINE
    )[1]
    return re.sub(r"^// (\w+\.(?:[ch]|cpp))$", r"--- \1", code, flags=re.MULTILINE)


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "compiler"])
def test_the_bad_example_fires_and_the_mended_one_is_silent(rule):
    assert {each.rule for each in scanned(example(rule, "Bad")).findings} == {rule}
    mended = scanned(example(rule, "Mended"))
    assert (mended.findings, mended.skipped) == ((), ())


def test_the_compilers_example(repo):
    for heading, rules in (("Bad", ["compiler"]), ("Mended", [])):
        repo.commit({"a.c": "int before;\n"})
        repo.commit({"a.c": example("compiler", heading)})
        report = json.loads(repo.bot("check", "HEAD", "--confirm", "--format=json").stdout)
        assert ([each["rule"] for each in report["findings"]], report["notices"]) == (rules, [])
