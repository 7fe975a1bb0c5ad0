"""A reader's view of the tree. It notes what was looked at, so that the result can be kept until that changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from fnmatch import translate
from typing import Generic, NamedTuple, TypeVar

from copro_bot.builds import untracked
from copro_bot.builds.files import BuildFiles, digest
from copro_bot.builds.read.runaway import Runaway
from copro_bot.errors import reason_for
from copro_bot.languages import HEADERS
from copro_bot.run import Key

_T = TypeVar("_T")
_READINGS_KEPT = 12  # A branch or a change near an example may have its own.
Questions = dict[str, str]  # A letter for the kind of question and then its subject, to the answer in short.
_CONTENT, _EXISTS, _FOLDER, _GLOB, _NAMED, _BESIDE = "cefgnb"
_NOT_COMPILED = (*HEADERS, ".md", ".rst", ".html", ".png", ".svg", ".xpm", ".po")


class Viewed(NamedTuple, Generic[_T]):
    """What a reader made of the tree, with the fields of its `View`."""

    value: _T
    questions: Questions
    problems: list[tuple[str, str]]
    unfinished: list[str]


def viewed(files: BuildFiles, key: str, read: Callable[[View], _T]) -> Viewed[_T]:
    """Reads again only if no earlier reading under that key got the same answers from the tree."""
    listing, now = Key[list[str]](f"listed questions:{key}"), View(files)

    def entry(name: str) -> Key[Viewed[_T]]:
        return Key(f"{key.partition(':')[0]}:{name}")

    earlier = files.recalled(listing) or []
    for name in earlier:
        questions = files.recalled(Key[Questions](f"questions:{name}"))
        if questions is not None and now.agrees(questions) and (found := files.recalled(entry(name))):
            return found
    reported, view = len(files.problems), View(files)
    found = Viewed(read(view), view.questions, list(view.problems), list(view.unfinished))
    if len(files.problems) == reported:  # A partial clone may have the file next time.
        name = digest(key, *view.questions, *view.questions.values())
        files.keep(entry(name), found)
        files.keep(Key[Questions](f"questions:{name}"), view.questions)
        files.keep(listing, list(dict.fromkeys([name, *earlier]))[:_READINGS_KEPT])
    return found


class View:
    """Paths run from the top of the tree. Nothing outside its work tree can be seen."""

    def __init__(self, files: BuildFiles) -> None:
        self.questions: Questions = {}
        self.problems: dict[tuple[str, str], None] = {}
        self.unfinished: dict[str, None] = {}  # The build files that were not followed to their end.
        self._files = files

    def text(self, path: str) -> str:
        """Empty for a file that is not there. One that cannot be read is reported too."""
        return self._files.text(path) if self._ask(_CONTENT, path) else ""

    def prefetch(self, paths: Iterable[str]) -> None:
        """Quicker than one `text` each."""
        self._files.prefetch(path for path in paths if path in self._files.ids)

    def exists(self, path: str) -> bool:
        return bool(self._ask(_EXISTS, path))

    def is_folder(self, path: str) -> bool:
        return bool(self._ask(_FOLDER, path))

    def glob(self, pattern: str) -> list[str]:
        """The files that match, sorted. Only `**` crosses a slash."""
        self._ask(_GLOB, pattern)
        return self._matching(pattern)

    def named(self, pattern: str) -> list[str]:
        """The files, other than `.c` and `.h`, whose own name matches the regular expression; the shallowest first."""
        self._ask(_NAMED, pattern)
        return self._files.named(pattern)

    def beside(self, pattern: str) -> tuple[str, str] | None:
        """The path and text of the newest file in the work tree that matches, whether or not git tracks it."""
        self._ask(_BESIDE, pattern)
        found = untracked.newest(self._files.work_tree, pattern)
        return found and (found.path, found.text())

    def report(self, path: str, reason: str) -> None:
        """Tells the user of a build file, or a part of one, that was not understood."""
        self.problems[path, reason] = None

    def cut_short(self, path: str, error: Exception) -> None:
        """The rest of the file is not followed, so the macros that it gives are not known."""
        self.report(path, f"some of what it builds is not known: {reason_for(error)}")
        self.unfinished.update(dict.fromkeys(self.read_for(self.questions) if isinstance(error, Runaway) else [path]))

    @staticmethod
    def depends_on(questions: Mapping[str, str], path: str) -> bool:
        return _CONTENT + path in questions

    @staticmethod
    def read_for(questions: Mapping[str, str]) -> list[str]:
        return [question[1:] for question, answer in questions.items() if question[0] == _CONTENT and answer]

    def agrees(self, questions: Mapping[str, str]) -> bool:
        return all(self._ask(question[0], question[1:]) == answer for question, answer in questions.items())

    def _ask(self, kind: str, subject: str) -> str:
        if kind + subject not in self.questions:
            self.questions[kind + subject] = self._answer(kind, subject)
        return self.questions[kind + subject]

    def _answer(self, kind: str, subject: str) -> str:
        if kind == _CONTENT:
            return self._files.ids.get(subject, "")
        if kind == _EXISTS:
            return "y" * (subject in self._files.ids)
        if kind == _BESIDE:
            return str(untracked.newest(self._files.work_tree, subject) or "")
        if kind == _FOLDER:
            return "y" * (subject in ("", ".") or subject.rstrip("/") in self._files.folders)
        if kind == _GLOB and subject.endswith(_NOT_COMPILED):
            return digest(*sorted(set(map(self._what_counts, self._matching(subject)))))
        return digest(*(self._matching(subject) if kind == _GLOB else self._files.named(subject)))

    def _what_counts(self, path: str) -> str:
        """A build lists headers to watch or install them. It may also derive a folder to search, or a source's name."""
        folder, _, name = path.rpartition("/")
        return path if name.rpartition(".")[0] in self._files.source_names else f"{folder}/"

    def _matching(self, pattern: str) -> list[str]:
        start = re.split(r"[*?\[]", pattern)[0]
        paths = self._files.starting(start)
        if "**" in pattern:
            forms = "|".join(translate(each) for each in {pattern, pattern.replace("**/", "")})
            return sorted(filter(re.compile(forms).match, paths))
        fits = re.compile(translate(pattern)).match
        return sorted(path for path in paths if path.count("/") == pattern.count("/") and fits(path))
