"""Files that earlier releases wrote or read. Users keep such files, so none of these is ever written again."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import jsonschema
import pytest

from copro_bot.github.handover import read_review
from copro_bot.history.outcome import CommitResult
from copro_bot.history.store import open_store
from copro_bot.report.json_format import review_to_json
from copro_bot.results import Review
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.settings_file import load_settings

PROJECT = Path(__file__).with_name("release-0.1.0") / "project"
SCHEMA = Path(__file__).parents[2] / "docs/review.schema.json"


def as_json(value):
    return json.loads(json.dumps(value))


def cut_to(value, model):
    """`value` without the keys that `model` lacks, since a format may grow."""
    if isinstance(model, dict) and isinstance(value, dict):
        return {key: cut_to(value[key], model[key]) for key in model if key in value}
    if isinstance(model, list) and isinstance(value, list) and len(model) == len(value):
        return list(map(cut_to, value, model))
    return value


def settings(release, name):
    return load_settings(MemoryTree({".copro.toml": (release / name).read_bytes()}))


@pytest.fixture(params=["release-0.1.0", "commit-345277f"])
def release(request):
    return Path(__file__).with_name(request.param)


@pytest.fixture
def project(repo):
    repo.commit()
    shutil.copytree(PROJECT, repo.path, dirs_exist_ok=True)
    repo.commit()
    return repo


def test_every_setting_means_what_it_did(release):
    expected = json.loads((release / "settings-as-read.json").read_text())
    assert cut_to(as_json(asdict(settings(release, "settings.toml"))), expected) == expected
    assert settings(release, "first-settings.toml") == Settings()


def test_report_is_read_whole_and_fits_the_schema(release):
    written = json.loads((release / "review.json").read_text())
    jsonschema.validate(written, json.loads(SCHEMA.read_text()))
    assert cut_to(as_json(review_to_json(read_review(str(release / "review.json")))), written) == written


def test_findings_keep_the_ids_that_the_baseline_has(release, project):
    """The project has a finding of every rule of that release."""
    baseline = release / "baseline.json"
    accepted = {(each["path"], each["rule"], each["id"]) for each in json.loads(baseline.read_text())["findings"]}
    found = json.loads(project.bot("scan", "--format=json").stdout)["findings"]
    assert {(each["path"], each["rule"], each["id"]) for each in found} >= accepted
    result = project.bot("scan", "--baseline", baseline)
    assert result.returncode == 0 and f"Left out: {len(accepted)} findings" in result.stdout, result.stdout


def test_history_store_is_read_whole_and_kept(release, project, tmp_path):
    path = Path(shutil.copy(release / "history.sqlite3", tmp_path))

    def rows():
        with closing(sqlite3.connect(path)) as connection:
            return set(connection.execute("SELECT analysis, question, answer FROM results"))

    written = rows()
    assert len(written) >= 3
    for analysis, question, answer in written:
        with open_store(path, analysis) as store:
            read = store.get(question, Review if question.startswith("scan") else CommitResult)
        assert cut_to(as_json(asdict(read)), json.loads(answer)) == json.loads(answer)
    result = project.bot("history", "--store", path, "--notes")
    assert result.returncode == 0 and "names.c:8" in result.stdout, result.stderr
    assert rows() > written
