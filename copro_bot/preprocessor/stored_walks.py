"""Walks of headers in the cache on disk, much like a precompiled header.

A build has one bundle of them, to which each run adds those of its first large source file. A stored walk is used
just as one in memory is: only where all that it read has the same answers. Most of one is never decoded.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Cond
from copro_bot.logic.stored import NodeTable
from copro_bot.model.rule import Following
from copro_bot.preprocessor.boards import Choice
from copro_bot.preprocessor.includes import Includes
from copro_bot.preprocessor.macros import Definition, Entry
from copro_bot.preprocessor.project import Outside, Project
from copro_bot.preprocessor.recent import Recent
from copro_bot.preprocessor.source import Directive
from copro_bot.preprocessor.stored_entries import EntryTable
from copro_bot.preprocessor.stored_source import outline_of
from copro_bot.preprocessor.walk import Site, Table, Walk, remember
from copro_bot.results import Board
from copro_bot.run import Cache

FEWEST_WALKS = 16  # Fewer are quicker to make than to store.
_SHARE_WORTH_ADDING = 0.05
_MOST_GROWTH = 3  # A bundle starts afresh at this many times the walks of one source file.
_bundles: Recent[Bundle] = Recent(8)


class Bundle:
    def __init__(self, cache: Cache, key: str) -> None:
        self._key, self._cache = key, cache
        self._is_open = True
        self._begin()

    def _begin(self) -> None:
        self.nodes = NodeTable()
        self.entries = EntryTable(self.nodes)
        self._outlines: dict[str, Sequence[Any]] = {}  # By content id.
        self._rows: list[Any] = []
        self._numbers: dict[Walk, int] = {}
        self._pieces: list[str] = []  # The keys of what each run added, in order.

    @staticmethod
    def of(project: Project, includes: Includes, cpp: bool) -> Bundle | None:
        """The first call for a build puts its stored walks at hand."""
        if not project.cache or project.reading is None:
            return None
        settings = project.settings
        build = project.reading, cpp, project.is_freestanding, settings.base, settings.others
        key = f"walks {build} {settings.dialect} {settings.fixed}"
        bundle = _bundles.get(key)
        if bundle is None:
            bundle = _bundles.put(key, Bundle(project.cache, key))
            try:
                if stored := project.cache.get(key):
                    bundle._load(project, includes, *stored)
            except Unreadable:  # In this process's order of atoms, a condition is too large.
                bundle._begin()
        return bundle

    def _load(self, project: Project, includes: Includes, keys: list[str], nodes: list[Any], found: list[Any]) -> None:
        pieces = [piece for key in keys if (piece := self._cache.get(key))]
        if len(pieces) < len(keys):
            return
        self._pieces, self.nodes = keys, NodeTable(nodes)
        self.entries = EntryTable(self.nodes, [row for piece in pieces for row in piece[0]])
        self._outlines = {content: outline for piece in pieces for content, outline in piece[1].items()}
        self._rows = [row for piece in pieces for row in piece[2]]
        includes.learn(*found)
        walks: dict[int, Walk] = {}
        for number, (path, content, children, size, *parts) in enumerate(self._rows):
            if project.tree.files.get(path) == content and all(child in walks for child in children):
                source = project.outlined(path, self._outlines[content])
                walk = walks[number] = _StoredWalk(self, [walks[child] for child in children], *parts)
                walk.path, walk.source, walk.size = path, source, size
                remember(project, walk)
        self._numbers = {walk: number for number, walk in walks.items()}

    def keep(self, project: Project, includes: Includes, root: Walk) -> None:
        """Later source files of the run add little."""
        walks = _below(root) if self._is_open else []
        if len(walks) < FEWEST_WALKS:
            return
        self._is_open = False
        if sum(walk not in self._numbers for walk in walks) <= _SHARE_WORTH_ADDING * len(walks):
            return
        if len(self._rows) > _MOST_GROWTH * len(walks):
            self._begin()
        entries, rows = len(self.entries.rows), len(self._rows)
        outlines = {}
        for walk in walks:
            if walk not in self._numbers:
                content = project.tree.files[walk.path]
                if content not in self._outlines:
                    self._outlines[content] = outlines[content] = outline_of(walk.source)
                children = [self._numbers[child] for _, child in walk.children]
                self._rows.append([walk.path, content, children, walk.size, *self._parts(walk)])
                self._numbers[walk] = len(self._rows) - 1
        # Another run may be adding a piece of its own, with the same numbers.
        self._pieces.append(f"walks {os.urandom(12).hex()}")
        self._cache.put(self._pieces[-1], [self.entries.rows[entries:], outlines, self._rows[rows:]])
        self._cache.put(self._key, [self._pieces, self.nodes.as_json(), includes.answers()])

    def _parts(self, walk: Walk) -> tuple[str, str]:
        """What any use of it needs, and then what only the reading of its own code does."""
        cond, entry = self.nodes.number, self.entries.number
        children = [child for _, child in walk.children]
        always = [
            [self._site(site) for site, _ in walk.children],
            [(self._site(site), name) for site, name in walk.missing],
            list(map(self._site, walk.errors)),
            [(number, cond(test)) for number, test in walk.tests.items()],
            [(name, value, isinstance(value, Following)) for name, value in walk.defaults.items()],
            list(map(cond, walk.wide)),
            self._beyond(walk.inputs, _united(child.inputs for child in reversed(children))),
            self._beyond(walk.outputs, _united(child.outputs for child in children)),
            {name: (entry(answer.entry), *answer[1:]) for name, answer in walk.asked.items()},
            list(walk.resolved.items()),
            [(question, self._choice(choice), ids) for question, (choice, ids) in walk.choices.items()],
            (walk.optional, walk.signed, cond(walk.needs)),
        ]
        places = {id(child.outputs): place for place, child in enumerate(children)}
        rarely = [
            list(map(cond, walk.arms)),
            [(at, places[id(rows)] if id(rows) in places else self._beyond(rows, {})) for at, rows in walk.events],
            [(self._site(site), entry(old)) for site, old in walk.redefinitions],
            [(self._site(site), message) for site, message in walk.problems],
        ]
        return json.dumps(always, separators=(",", ":")), json.dumps(rarely, separators=(",", ":"))

    def _beyond(self, table: Mapping[str, Entry | None], known: Table) -> dict[str, int]:
        number = self.entries.number
        return {name: number(entry) for name, entry in table.items() if known.get(name, self) is not entry}

    def _site(self, site: Site) -> list[Any]:
        macro = site.directive.macro
        row = self.entries.number(macro.entry if macro else None)
        return [self.nodes.number(site.condition), row, *site.directive[:4]]

    def _choice(self, choice: Choice) -> list[Any]:
        boards, header, cases, decided, is_users, offered = choice
        numbered = [(self.nodes.number(where), path) for where, path in cases]
        return [list(map(astuple, boards)), header, numbered, list(decided), is_users, list(offered)]


def _below(root: Walk) -> list[Walk]:
    """The headers' walks that can be stored, each after those that it includes."""
    fit: dict[Walk, bool] = {}

    def visit(walk: Walk) -> bool:
        if walk not in fit:
            children = [visit(child) for _, child in walk.children]
            fit[walk] = all(children) and walk.is_self_contained
        return fit[walk]

    visit(root)
    return [walk for walk, is_fit in fit.items() if is_fit and walk is not root]


def _united(tables: Iterable[Table]) -> Table:
    whole: Table = {}
    for table in tables:
        whole.update(table)
    return whole


class _StoredWalk(Walk):
    def __init__(self, bundle: Bundle, children: list[Walk], always: str, rarely: str) -> None:
        self._conds, self._entries = bundle.nodes.conds, bundle.entries
        self._children, self._always, self._rarely = children, always, rarely

    def __getattr__(self, name: str) -> Any:
        """Python calls this for a field that has yet to be decoded."""
        is_rare = name in ("arms", "events", "redefinitions", "problems")
        vars(self).update(self._rare_fields if is_rare else self._usual_fields)
        return object.__getattribute__(self, name)

    @cached_property
    def _usual_fields(self) -> dict[str, Any]:
        sites, missing, errors, tests, defaults, wide, inputs, outputs, asked, resolved, choices, rest = json.loads(
            self._always
        )
        conds, children, entry = self._conds, self._children, self._entries.some_entry
        return {
            "children": list(zip(map(self._site, sites), children, strict=True)),
            "missing": [(self._site(site), name) for site, name in missing],
            "errors": list(map(self._site, errors)),
            "tests": {number: conds[test] for number, test in tests},
            "defaults": {name: Following(value) if follows else value for name, value, follows in defaults},
            "wide": {conds[number] for number in wide},
            "inputs": _united([*(child.inputs for child in reversed(children)), self._table(inputs)]),
            "outputs": _united([*(child.outputs for child in children), self._table(outputs)]),
            "asked": {name: Outside(entry(answer[0]), *answer[1:]) for name, answer in asked.items()},
            "resolved": {tuple(question): answer for question, answer in resolved},
            "choices": {tuple(question): (_choice(conds, *choice), ids) for question, choice, ids in choices},
            "optional": rest[0],
            "signed": rest[1],
            "needs": conds[rest[2]],
        }

    @cached_property
    def _rare_fields(self) -> dict[str, Any]:
        arms, events, redefinitions, problems = json.loads(self._rarely)
        return {
            "arms": [self._conds[number] for number in arms],
            "events": [
                (at, self._children[rows].outputs if isinstance(rows, int) else self._table(rows))
                for at, rows in events
            ],
            "redefinitions": [(self._site(site), self._entries.some_entry(old)) for site, old in redefinitions],
            "problems": [(self._site(site), message) for site, message in problems],
        }

    def _table(self, rows: dict[str, int]) -> Table:
        return dict(zip(rows, map(self._entries.entry, rows.values()), strict=True))

    def _site(self, row: list[Any]) -> Site:
        cond, number, kind, start, end, text = row
        macro = self._entries.some_entry(number).alternatives[0][1]
        return Site(
            Directive(kind, start, end, text, macro if isinstance(macro, Definition) else None), self._conds[cond]
        )


def _choice(conds: list[Cond], *fields: Any) -> Choice:
    boards, header, cases, decided, is_users, offered = fields
    rows: list[list[Any]] = [[tuple(each) if isinstance(each, list) else each for each in row] for row in boards]
    return Choice(
        tuple(Board(*row) for row in rows),
        header,
        tuple((conds[where], path) for where, path in cases),
        frozenset(decided),
        is_users,
        frozenset(offered),
    )
