"""What the project's own CI builds, as far as its files spell it out."""

from __future__ import annotations

import re

from copro_bot.sources.tree import Tree

_FILES = re.compile(
    r"(\.github/workflows/|\.circleci/|\.builds/|\.?(gitlab-ci|cirrus|travis|appveyor|azure-pipelines))[^/]*\.ya?ml"
)


def words_in_ci(tree: Tree) -> frozenset[str]:
    """Such as `--disable-tls` or `-DTRACE`."""
    paths = [path for path in tree.files if path.endswith("ml") and _FILES.fullmatch(path)]
    texts = (content.decode(errors="replace") for _, content in tree.read_many(paths))
    return frozenset(
        word for text in texts for word in re.findall(r"[\w=.+-]+", text) for word in (word, word.partition("=")[2])
    )
