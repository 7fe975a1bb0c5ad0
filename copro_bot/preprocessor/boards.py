"""An `#include` that means another header on each board, port or variant.

A file that lies with one of the headers is read with that one. A shared file reads them as the arms of one choice, as
if it said `#if BOARD == A`, `#include "a/board.h"`, `#elif ...`. The rules then find what only some boards provide just
as they find what only some options provide.
"""

from __future__ import annotations

import posixpath
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from copro_bot.builds import together
from copro_bot.builds.board_atoms import arms_of
from copro_bot.builds.boards import BoardFiles, Selector
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.origins.files import is_for_another_host, side_of
from copro_bot.preprocessor import offers
from copro_bot.preprocessor.board_paths import board_folders, nearest, own_header, parent_of, peers_of
from copro_bot.preprocessor.includes import Includes, is_at_home, reaches
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.variant_headers import VariantHeaders
from copro_bot.results import Board
from copro_bot.settings import Focus

_READ_WHOLE = 12  # Of more boards than this, only a few are read: those that differ in the names in question.
_MOST_EXAMPLES = 4
_MOST_ODD_VALUES = 2
_SAMPLES_READ = 6
_SAMPLES_SEARCHED = 60


class Choice(NamedTuple):
    """With neither boards nor a header, nothing is read."""

    boards: tuple[Board, ...] = ()  # The default comes first.
    header: str = ""  # The one to read, where it is no board's.
    cases: tuple[tuple[Cond, str], ...] = ()  # The headers, where the build's own switches choose among them.
    decided: frozenset[str] = frozenset()  # Macros that are a board's to define, and so not the user's.
    is_users: bool = False  # The settings header, which each user of the library writes.
    offered: frozenset[str] = frozenset()  # What its copies in the tree set.

    @property
    def headers(self) -> list[str]:
        return [header for _, header in self.arms if header]

    @property
    def arms(self) -> list[tuple[Cond, str]]:
        """For every configuration. An empty path stands for a header that is not read."""
        found = [*self.cases, *((cond, board.header) for cond, board in arms_of(self.boards))]
        return [*found, (~any_of(cond for cond, _ in found), self.header)]


class Boards:
    def __init__(self, project: Project, takes_all: bool = False) -> None:
        """`takes_all` is for a list of the boards: none is left out because there are many."""
        self._project, self._tree, self._takes_all = project, project.tree, takes_all
        self.files = BoardFiles(project.tree)
        self._choices: dict[Hashable, Choice] = {}
        self._candidates: dict[tuple[Includes, str, str], Sequence[str]] = {}
        self.variants = VariantHeaders(project, self.files)

    @staticmethod
    def of(project: Project) -> Boards:
        if Boards not in project.derived:
            project.derived[Boards] = Boards(project)
        found: Boards = project.derived[Boards]
        return found

    def candidates(self, includes: Includes, includer: str, spelled: str) -> Sequence[str]:
        """Empty where the include means the same header whatever is being compiled."""
        if self._project.is_freestanding or self._project.model.is_for_one_machine:
            return ()  # Kconfig chooses.
        key = (includes, includer.rpartition("/")[0], spelled)
        if key not in self._candidates:
            self._candidates[key] = self._find_candidates(includes, includer, spelled)
        return self._candidates[key]

    def _find_candidates(self, includes: Includes, includer: str, spelled: str) -> Sequence[str]:
        if spelled[0] not in '"<':
            return self.variants.standing_for(includer, spelled)
        if rivals := includes.rivals(includer, spelled):
            return rivals
        is_absent = spelled[0] == '"' and not includes.resolve(includer, spelled)
        return self.variants.standing_for(includer, spelled) if is_absent and not includes.is_generated(spelled) else ()

    def choice(self, includes: Includes, includer: str, spelled: str, place: str, is_open: bool) -> Choice:
        """`place` is the file that is compiled, or the header of its board. Unless `is_open`, the board is known."""
        programs = [each.name for each in self._project.model.programs.compiling(place)]
        key = (includes, includer, spelled, posixpath.dirname(place), is_open, *programs)
        if key not in self._choices:
            if spelled[0] in '"<' and includes.rivals(includer, spelled):
                self._choices[key] = self._among_namesakes(includes, includer, spelled, place, is_open)
            else:
                self._choices[key] = self._among_variants(includer, spelled) if is_open else Choice()
        return self._choices[key]

    # Headers of one name

    def _among_namesakes(self, includes: Includes, includer: str, spelled: str, place: str, is_open: bool) -> Choice:
        rivals, usual = includes.rivals(includer, spelled), includes.resolve(includer, spelled) or ""
        if includes.is_on_path(spelled) and self._goes_by_path(place, usual, rivals):
            if choice := self._by_build(includer, spelled) or self._by_path(includer, spelled, place, usual, rivals):
                return choice if is_open or not choice.boards or choice.boards[0].is_build else Choice(header=usual)
            usual = ""
        elif includes.is_on_path(spelled):
            usual = ""
        elif usual and is_at_home(includer, spelled, usual):
            return Choice(header=usual)
        own = own_header(place, rivals)
        is_port = own and reaches(includer, own) and len(peers_of(own, rivals)) > _READ_WHOLE  # One may be a template.
        if not is_port and self._is_users(includer, rivals):
            return Choice(header=own) if own else Choice(is_users=True, offered=self._set_by_samples(includer, rivals))
        if own:
            peers = peers_of(own, [path for path in rivals if reaches(place, path)])
            return self._arms(peers, own, only=True) if peers[1:] and self._are_boards(peers) else Choice(header=own)
        group = nearest(includer, [path for path in rivals if reaches(includer, path)])
        if len(group) < 2 or not self._can_stand_in(group, place):
            return Choice(header=usual if len(group) <= _READ_WHOLE else "")
        near = nearest(place, group)
        is_family = posixpath.dirname(place) != "" and parent_of(near).startswith(posixpath.dirname(place))
        return self._arms(near if is_family else group, is_family=is_family) if is_open else Choice()

    def _goes_by_path(self, place: str, usual: str, rivals: Sequence[str]) -> bool:
        """The include path is for the files that the build compiles, and not for those of another board."""
        return bool(self._project.model.programs.compiling(place)) or usual in nearest(place, rivals)

    def _by_path(self, includer: str, spelled: str, place: str, usual: str, rivals: Sequence[str]) -> Choice | None:
        """None where the build's switches choose among more headers than are worth reading."""
        cases = self._on_path(spelled, place)
        if len(cases) > 1 or (cases and cases[0][0] is not TRUE):
            return Choice(cases=cases) if len(rivals) <= _READ_WHOLE else None
        peers = peers_of(usual, rivals)
        if own_header(place, rivals) == usual and len(rivals) > _READ_WHOLE:
            return None  # It is one port's file, which the build happens to compile.
        is_chosen = not (own_header(place, rivals) or self._is_users(includer, rivals)) and self._selector(peers)
        return self._arms(peers, usual) if is_chosen else Choice(header=usual)

    def _on_path(self, spelled: str, place: str) -> tuple[tuple[Cond, str], ...]:
        """The header that the build's include path leads to in each case."""
        model, rest, cases = self._project.model, TRUE, []
        for folder, at in self._include_path(place):
            header = posixpath.normpath(posixpath.join(folder, spelled[1:-1]))
            if header in self._tree.files and (where := rest & model.macros.in_macros(at)) is not FALSE:
                cases.append((where, header))
                rest -= where
        return tuple(cases)

    def _by_build(self, includer: str, spelled: str) -> Choice | None:
        """Where the builds that are read together find it in different folders."""
        builds = self._project.model.read_together
        paths = [self._project.includes_along(together.folders_of(build)) for build in builds]
        headers = [path.resolve(includer, spelled) or "" if path.is_on_path(spelled) else "" for path in paths]
        if len(set(headers)) < 2:
            return None
        return Choice(tuple(map(together.board_of, builds, headers)))

    def _is_users(self, includer: str, rivals: Sequence[str]) -> bool:
        """Examples and tests each bring their own, and it sets what the including header asks about."""
        samples = [path for path in rivals if not reaches(includer, path)][:_SAMPLES_READ]
        tested = self._project.source(includer).tested
        found = offers.offers(self._project, samples)
        return any(not tested.isdisjoint(each.macros) and len(each.declared) * 4 <= len(each.macros) for each in found)

    def _set_by_samples(self, includer: str, rivals: Sequence[str]) -> frozenset[str]:
        samples = [path for path in rivals if not reaches(includer, path)][:_SAMPLES_SEARCHED]
        names = frozenset[str]().union(*(each.constants for each in offers.offers(self._project, samples)))
        return names & self._project.source(includer).tested

    def _can_stand_in(self, headers: Sequence[str], place: str) -> bool:
        parent = parent_of(headers)
        if self._project.model.programs.compiling(place) and not self._searches(place, parent):
            return False  # The build finds the header elsewhere, as in an SDK.
        if len(headers) > _READ_WHOLE:
            return not side_of(place) or bool(self.files.selector(parent))  # A demo is for one of them.
        return self._are_boards(headers)

    def _are_boards(self, headers: Sequence[str]) -> bool:
        if len(headers) > _READ_WHOLE:
            return True
        if any(map(is_for_another_host, headers)):
            return False  # Shared code tells those apart by the compiler's macros, which no header is tied to.
        return bool(self._selector(headers)) or offers.are_alike(self._project, headers)

    def _selector(self, headers: Sequence[str]) -> Selector | None:
        """It picks one of a folder's children, and so never a header of that folder itself."""
        parent = parent_of(headers)
        return None if parent in map(posixpath.dirname, headers) else self.files.selector(parent)

    def _searches(self, place: str, parent: str) -> bool:
        """Whether the file's include path leads into the folder, or somewhere that its reader could not work out."""
        folders = (folder for folder, _ in self._include_path(place))
        return any(f"{folder}/".startswith((f"{parent}/", "*")) or not parent for folder in folders)

    def _include_path(self, place: str) -> list[tuple[str, Cond]]:
        model = self._project.model
        every = [
            *(each.flags for each in model.programs.compiling(place)),
            *([model.build.flags] if model.build else []),
        ]
        return [pair for flags in every for pair in flags.include_dirs.items()]

    def _arms(self, headers: Sequence[str], first: str = "", only: bool = False, is_family: bool = True) -> Choice:
        parent = parent_of(headers)
        folders = board_folders(headers, parent)
        selector = self._selector(headers)
        is_listed = bool(selector) or self.files.have_scripts(folders)
        variable, origin = selector or ("", "")
        boards = [
            Board(folder.removeprefix(f"{parent}/"), folder, header, is_listed, variable=variable, origin=origin)
            for folder, header in zip(folders, headers, strict=True)
        ]
        boards.sort(key=lambda board: board.header != first)
        return self._chosen(boards[:1] if only else self._few(boards, is_family), headers)

    def _chosen(self, boards: Sequence[Board], headers: Sequence[str]) -> Choice:
        found = offers.offers(self._project, headers) if boards else []
        macros = frozenset[str]().union(*(each.constants for each in found))
        return Choice(tuple(boards), decided=macros.difference(*(each.fallbacks for each in found)))

    def _few(self, boards: list[Board], needs_one: bool) -> list[Board]:
        """Both sides of a change must come to the same boards in the same order, so the change itself has no say."""
        focus = self._project.settings.focus or Focus()
        boards.sort(key=lambda board: board.header in focus.unpaired)
        if len(boards) <= _READ_WHOLE or self._takes_all:
            return boards
        changed = [board for board in boards if board.header in focus.paths]
        untouched = [board for board in boards if board.header not in focus.paths]
        odd = self._with_other_values(untouched, focus.tested)
        if not (changed or needs_one or odd) and len(self._classes(untouched, focus.names)) < 2:
            return []
        classes = self._classes([board for board in untouched if board not in odd], focus.names | focus.tested)
        usual, *others = sorted(classes, key=lambda key: -len(classes[key])) or [frozenset()]
        others.sort(key=len)  # The poorest shows what is lacking, and the richest that it can be had.
        chosen = [classes[key] for key in dict.fromkeys([usual, *others[: _MOST_EXAMPLES - 2], *others[-1:]])]
        examples = [replace(each[0], alike=tuple(board.name for board in each[1:])) for each in chosen if each]
        return [*examples, *odd, *changed[:_MOST_EXAMPLES]]

    def _with_other_values(self, boards: Sequence[Board], tested: frozenset[str]) -> list[Board]:
        """One for each unusual value of the macros around the changed lines. Only it may compile them."""
        offers.offers(self._project, [board.header for board in boards] if tested else [])
        by_values: dict[frozenset[tuple[str, str]], list[Board]] = defaultdict(list)
        for board in boards if tested else ():
            if values := offers.numbers(self._project, board.header, tested):
                by_values[values].append(board)
        return [alike[0] for alike in sorted(by_values.values(), key=len, reverse=True)[1 : 1 + _MOST_ODD_VALUES]]

    def _classes(self, boards: Sequence[Board], names: frozenset[str]) -> dict[frozenset[str], list[Board]]:
        """The boards by which of the names they offer."""
        offers.offers(self._project, [board.header for board in boards] if names else [])
        classes: dict[frozenset[str], list[Board]] = defaultdict(list)
        for board in boards:
            classes[names and names & offers.with_neighbours(self._project, board.header)].append(board)
        return classes

    # Headers that are copied into place, or named by a macro of the build

    def _among_variants(self, includer: str, spelled: str) -> Choice:
        headers = self.variants.standing_for(includer, spelled)
        is_copied = spelled[0] == '"'
        target = posixpath.normpath(posixpath.join(posixpath.dirname(includer), spelled[1:-1])) if is_copied else ""
        names = (posixpath.splitext(posixpath.basename(header))[0] for header in headers)
        macro = "" if is_copied else spelled
        boards = [
            Board(name, header, header, True, copied_to=target, macro=macro)
            for name, header in zip(names, headers, strict=True)
        ]
        return self._chosen(self._few(boards, True), headers)
