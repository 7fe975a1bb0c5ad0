"""Installed away from the checkout. Nothing is downloaded: the libraries are borrowed from the tests' own Python."""

import shutil
import sys
import sysconfig
from pathlib import Path

import pytest
from samples import bad, good

ROOT = Path(__file__).parents[2]
# pip reads a 0 in the last of these as "switch it off".
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_IGNORE_INSTALLED": "1", "PIP_NO_BUILD_ISOLATION": "0"}


@pytest.fixture
def source(make_repo):
    source = make_repo("source")
    for name in ("copro_bot", "templates"):
        shutil.copytree(ROOT / name, source.path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".pre-commit-hooks.yaml"):
        shutil.copy(ROOT / name, source.path)
    return source


def succeeds(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_from_a_wheel(source, repo, tmp_path):
    succeeds(source.run(sys.executable, "-m", "build", "--wheel", "--no-isolation"))
    [wheel] = source.path.glob("dist/*.whl")
    site = tmp_path / "site"
    succeeds(source.run(sys.executable, "-m", "pip", "install", "--no-compile", "--target", site, wheel, env=OFFLINE))
    repo.commit({"a.c": bad()})
    installed = {"PYTHONPATH": str(site)}
    where = repo.run(sys.executable, "-c", "import copro_bot; print(copro_bot.__file__)", env=installed)
    assert Path(succeeds(where).strip()).is_relative_to(site)
    assert "`a.c:8`" in succeeds(repo.bot("check", "HEAD", "--format=markdown", "--fail-on=never", env=installed))
    assert "a.c:8" in succeeds(repo.bot("history", "--format=html", env=installed))


def test_by_pre_commit_from_a_git_url(source, repo, tmp_path):
    repo.commit({"a.c": good()})
    succeeds(repo.bot("init", "--source", f"{source.path.as_uri()}@{source.commit()}"))
    variables = OFFLINE | {"PRE_COMMIT_HOME": str(tmp_path / "home"), "PYTHONPATH": sysconfig.get_path("purelib")}
    variables |= {"VIRTUALENV_NO_PERIODIC_UPDATE": "1", "VIRTUALENV_NO_SEED": "1"}
    succeeds(repo.run(sys.executable, "-m", "pre_commit", "install", env=variables))
    repo.stage({"a.c": bad()})
    result = repo.run("git", "commit", "-m", "Break", env=variables)
    assert result.returncode == 1 and "a.c:8:12: error:" in result.stderr, result.stderr
    assert list(tmp_path.glob("home/**/site-packages/copro_bot/templates/review.md.j2"))
