import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

from copro_bot.errors import UserError
from copro_bot.settings import Dialect, Settings
from copro_bot.sources.memory import MemoryTree
from copro_bot.sources.settings_file import load_settings

MANUAL = (Path(__file__).parents[2] / "docs/settings.md").read_text("utf-8")
EXAMPLE = "\n".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))


def load(content):
    return load_settings(MemoryTree({".copro.toml": content}))


def test_no_file_and_an_empty_one_give_the_defaults():
    assert load_settings(MemoryTree({})) == load("") == Settings()


def test_the_manual_sets_every_field():
    settings = replace(load(EXAMPLE), base=None, others=None, focus=False)  # Only the analysis sets these.
    for given, default in ((settings, Settings()), (settings.dialect, Dialect())):
        assert [f.name for f in fields(given) if getattr(given, f.name) == getattr(default, f.name)] == []
    assert settings.fixed == {"HAVE_STDINT_H": True, "LEGACY_API": False, "WORD_BITS": 32}
    assert settings.severities == {"unused": "error", "dead-block": "off"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_ordinary_encoding(encoding):
    name = "data" if encoding == "cp1252" else "données"
    assert load(f'# Réglages\r\nexclude = ["{name}"]\r\n'.encode(encoding)).exclude == (name,)


def test_paths_are_normalised():
    assert load(r"include-dirs = ['./a/', 'b\c', '.']").include_dirs == ("a", "b/c", ".")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("excludes = []", "unknown key `excludes`; did you mean `exclude`?"),
        ("include_dirs = []", "did you mean `include-dirs`?"),
        ("zzz = 1", "use one of exclude, include-dirs"),
        ("macros = []", "move it under [dialect]"),
        ("[dialect]\nenable = []", "unknown key `dialect.enable`; did you mean `enabled`?"),
        ("[fixed]\nA = true\nexclude = []", "`exclude` is under [fixed]; move it above"),
        ('exclude = "vendor"', '`exclude` must be a list such as ["vendor"]'),
        ("exclude = [1]", "`exclude[0]` must be text in quotes, not 1"),
        ('include-dirs = ["../x"]', "a path from the top of the project"),
        ('fixed = ["A"]', "`fixed` must be a table"),
        ('fixed.A = "y"', "`fixed.A` must be true, false or a whole number"),
        ('fixed."A B" = true', "a C identifier"),
        ('severities.unsued = "off"', "did you mean `unused`?"),
        ('severities.unused = "warn"', "did you mean `warning`?"),
        ("severities.unused = false", "a severity in quotes"),
        ('constraints = ["A &&"]', "`A &&` in `constraints[0]`: a condition ends too early"),
        ('constraints = ["defined(A) && !defined(A)"]', "never true"),
        ("time-budget = true", "seconds above 0"),
        ("time-budget = nan", "seconds above 0"),
        ("\nexclude = [vendor]", "line 2"),
        ('exclude = ["a\\q"]', "forward slashes"),
        ('exclude = ["données"]'.encode("gbk"), "save it as UTF-8"),
        (b"\0\1\2\3" * 9, "binary data"),
    ],
)
def test_mistakes_are_explained_in_one_line(content, message):
    with pytest.raises(UserError, match=rf"^\.copro\.toml.*{re.escape(message)}.*$"):
        load(content)
