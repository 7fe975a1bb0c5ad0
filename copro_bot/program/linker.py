"""Finding where a name is defined, among all the source files."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from posixpath import dirname

from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.namespaces import ANYWHERE
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.languages import C_SOURCES, CPP_SOURCES, SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond
from copro_bot.origins import files
from copro_bot.origins.libraries import usual_libraries
from copro_bot.preprocessor.project import Project
from copro_bot.program import apparent, cpp_heads, link_sets
from copro_bot.program.corpus import Corpus
from copro_bot.program.includers import Includers
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules import cpp, linking
from copro_bot.rules.fault import Subject
from copro_bot.rules.linking import Provided

_OTHER_LANGUAGES = (".S", ".s", ".asm", ".m", ".mm", ".rs", ".y", ".l", ".c.in", ".ld", ".lds")
_PARAMETERS = re.compile(r"\s*\(([\w\s,*\[\]]*)\)\s*\{")
_MOST_DEFINERS = 12
_NEAR_BATCHES = 4
_ASSEMBLY = frozenset({"asm", "__asm", "__asm__"})


class Linker:
    def __init__(
        self,
        project: Project,
        corpus: Corpus,
        includers: Includers,
        subjects: Callable[[str, str | None], list[Subject]],
    ) -> None:
        """`subjects` gives a file as that source file sees it, or as its usual home does."""
        self._project, self._corpus, self._includers, self._subjects = project, corpus, includers, subjects
        self._in_file: dict[tuple[str, Symbol, str | None], list[Provided]] = {}
        self._hosts: dict[str, list[str]] = {}

    def definitions(self, symbol: Symbol, user: str, wanted: Cond, header: str) -> Sequence[Provided]:
        is_c = symbol == Symbol(symbol.name) and user.endswith(C_SOURCES)
        if is_c and not self._corpus.is_small and (enough := self._apparent(symbol, user, wanted, header)):
            return enough
        beside = self._corpus.namesakes(header)
        found = [each for path in beside[:2] for each in self.in_file(path, symbol)]
        found = self._linkable(user, found)
        if found and self._covers(user, found, wanted):
            return found
        paths: list[str] = []
        for batch in (
            self._corpus.defining(symbol.name, user, header) if is_c else [self._corpus.holding([symbol.name])]
        ):
            paths += (path for path in batch if self._may_define(path, symbol))
            found = self._linkable(user, self._in_files(paths, symbol))
            if found and self._covers(user, found, wanted):
                return found
        if not found:
            return found
        if symbol.name.encode() in self._other_languages:
            return [_unknown(symbol, found[0].path)]
        hosted = ((path, host) for path in dict.fromkeys(each.path for each in found) for host in self._hosts_of(path))
        included = (each._replace(home=host) for path, host in hosted for each in self.in_file(path, symbol, host))
        return [each for each in (*found, *included) if link_sets.is_linked(self._project.model, user, each)]

    def _apparent(self, symbol: Symbol, user: str, wanted: Cond, header: str) -> list[Provided]:
        """Empty unless they cover `wanted`."""
        found: list[Provided] = []
        entity = Entity(symbol.name, "function", GLOBAL_SCOPE)
        for number, batch in enumerate(self._corpus.defining(symbol.name, user, header), 1):
            for path in batch:
                try:
                    source, built = self._project.source(path), self._project.model.file_condition(path)
                except Unreadable:
                    return [_unknown(symbol, path)]
                for offset, guard in apparent.definitions(self._project, source, symbol.name):
                    if self._may_refuse(path):
                        return []
                    found.append(Provided(entity, path, source.line(offset), 1, built & guard, guard, False, symbol))
                if (linkable := self._linkable(user, found)) and self._covers(user, linkable, wanted):
                    return linkable
            # Headers' macros call functions that are defined nowhere, to make a misuse fail.
            is_written = symbol.name in self._project.source(user).words
            if number == _NEAR_BATCHES and (not (is_written or found) or symbol.name.encode() in self._other_languages):
                return [_unknown(symbol, user)]
        return []

    def of_other_programs(self, symbol: Symbol, user: str) -> Sequence[Provided]:
        programs = self._project.model.programs
        linked = [other for program in programs.compiling(user) for other in programs.linked_with(program)]
        if not linked or not all(each.whole for each in linked) or symbol.name.encode() in self._other_languages:
            return []
        paths = [path for path in self._holding(self._corpus, symbol) if self._may_define(path, symbol)]
        found = self._in_files(paths, symbol)
        is_known = all(each.guard is not FALSE and programs.compiling(each.path) for each in found)
        return found if is_known and not any(self._hosts_of(each.path) for each in found) else []

    def _covers(self, user: str, found: Sequence[Provided], wanted: Cond) -> bool:
        return not self._project.model.space((), {}).possible(wanted, ~self.available(user, found, are_all=False))

    def available(self, user: str, found: Sequence[Provided], are_all: bool = True) -> Cond:
        return link_sets.available(self._project.model, user, found, are_all)

    def together(self, one: Provided, other: Provided) -> Cond:
        return link_sets.together(self._project.model, one, other)

    def _linkable(self, user: str, found: list[Provided]) -> list[Provided]:
        """Without a build to tell, a name that only tests or examples define is not the project's own."""
        model = self._project.model
        if model.programs.compiling(user):
            return [each for each in found if each.guard is FALSE or link_sets.may_link(model, user, each.path)]
        return found if any(files.may_serve(each.path, user) for each in found) else []

    def _hosts_of(self, path: str) -> list[str]:
        """A source file that another includes may define more there, under the includer's macros."""
        if path not in self._hosts:
            includers = [each for each in self._includers.all_of(path, near=True) if files.may_serve(each, path)]
            hosts = (each if each.endswith(SOURCES) else self._includers.source_for(each) for each in includers)
            self._hosts[path] = [host for host in hosts if host]
        return self._hosts[path]

    def beside(self, path: str, symbol: Symbol) -> list[Provided]:
        """The definitions in the folder of that file."""
        holders = (each for each in self._holding(self._corpus.near(path), symbol) if dirname(each) == dirname(path))
        return self._in_files([each for each in holders if self._may_define(each, symbol)], symbol)

    @staticmethod
    def _holding(corpus: Corpus, symbol: Symbol) -> list[str]:
        is_plain = corpus.is_small and symbol == Symbol(symbol.name)
        return next(corpus.defining(symbol.name, "", "")) if is_plain else corpus.holding([symbol.name])

    def _in_files(self, paths: list[str], symbol: Symbol) -> list[Provided]:
        if len(paths) > _MOST_DEFINERS:
            return [_unknown(symbol, paths[0])]
        return [each for path in paths for each in self.in_file(path, symbol)]

    def _may_define(self, path: str, symbol: Symbol) -> bool:
        name, text = symbol.name, self._corpus.text(path)
        if path.endswith(CPP_SOURCES) or symbol != Symbol(name):
            return not path.endswith(C_SOURCES) and cpp_heads.may_define(text, symbol, path.endswith(SOURCES))
        if name not in self._corpus.heads(path):
            return False
        return path.endswith(SOURCES) or bool(re.search(rf"{re.escape(name)}\s*\([^;#{{]*\{{", text))

    def in_file(self, path: str, symbol: Symbol, host: str | None = None) -> list[Provided]:
        if (path, symbol, host) not in self._in_file:
            is_named = symbol.name in self._corpus.text(path)
            self._in_file[path, symbol, host] = self._read(path, symbol, host) if is_named else []
        return self._in_file[path, symbol, host]

    def _read(self, path: str, symbol: Symbol, host: str | None) -> list[Provided]:
        found: list[Provided] = []
        name = symbol.name
        try:
            if not host and (plain := self._unguarded(path, symbol)):
                return [plain]
            for subject in self._subjects(path, host):
                provided = cpp.linking.provided if subject.file.translation.cpp else linking.provided
                for _, file, unit in subject.scope.candidates(name):
                    facts = facts_of(file, unit) if file is subject.file else None
                    if facts and (name in facts.unsure or _is_assembly(facts)):
                        return [_unknown(symbol, path)]
                    found += (_with_library(subject, it) for it in provided(subject, facts, name)) if facts else ()
        except Unreadable:
            return [_unknown(symbol, path)]
        if any(each.symbol.scope == ANYWHERE[0] for each in found):
            return [_unknown(symbol, path)]
        found = [each for each in found if each.symbol == symbol]
        return found if path.endswith(SOURCES) or not found else [_unknown(symbol, path)]

    def _unguarded(self, path: str, symbol: Symbol) -> Provided | None:
        """A function outside every `#if` needs no reading of the file's headers."""
        source, name = self._project.source(path), symbol.name
        if self._may_refuse(path):
            return None
        if path.endswith(CPP_SOURCES):
            starts = cpp_heads.plain_definitions(source.code, symbol)
        else:
            matches = re.finditer(rf"{re.escape(name)}\s*\([^;{{}}]*\)\s*\{{", source.code)
            # A call at the end of an `if` closes one bracket more.
            heads = (match for match in matches if match[0].count("(") == match[0].count(")"))
            starts = (match.start() for match in heads if symbol == Symbol(name))
        for start in starts:
            head = re.split(r"[;{}]", source.code[max(0, start - 200) : start])[-1].split()
            is_whole = not f"x{source.code[start - 1]}".isidentifier()
            # A word in capitals could be a macro for `static`, which only makes us more lenient.
            if is_whole and "static" not in head and path.endswith(SOURCES) and not source.arm_at(start):
                entity, built = Entity(name, "function", GLOBAL_SCOPE), self._project.model.file_condition(path)
                found = Provided(entity, path, source.line(start), source.column(start), built, TRUE, False, symbol)
                return found._replace(parameters=_plain_parameters(source.blanked, start + len(name)))
        return None

    def _may_refuse(self, path: str) -> bool:
        """Where no build says when the file is compiled, its `#error` does, and only reading the file tells."""
        return bool(self._project.source(path).error_offsets) and not self._project.model.is_exact(path)

    @cached_property
    def _other_languages(self) -> bytes:
        tree = self._project.tree
        return b"\n".join(
            text for _, text in tree.read_many(each for each in tree.files if each.endswith(_OTHER_LANGUAGES))
        )


def _with_library(subject: Subject, found: Provided) -> Provided:
    """Its guard may ask for a feature of a library that its callers never include, and so know nothing of."""
    usual = usual_libraries(subject.file.translation)[0] if found.guard.atoms else {}

    def is_feature(atom: Atom) -> bool:
        return usual.get(atom.name) is True

    return found._replace(condition=found.condition.exists(is_feature), guard=found.guard.exists(is_feature))


def _plain_parameters(code: str, start: int) -> int | None:
    """Only where each has a type and a name, so that no macro can stand for several."""
    listed = _PARAMETERS.match(code, start)
    if not listed:
        return None
    parameters = [] if listed[1].strip() in ("", "void") else listed[1].split(",")
    return len(parameters) if all(len(each.replace("*", " ").split()) > 1 for each in parameters) else None


def _is_assembly(facts: UnitFacts) -> bool:
    """A macro that is given the name may define it in assembly, outside any function."""
    texts = [";", *(token[0] for token in facts.tokens)]
    return not facts.functions and any(before == ";" and text in _ASSEMBLY for before, text in pairwise(texts))


def _unknown(symbol: Symbol, path: str) -> Provided:
    """A definition that we cannot read may be there in any configuration."""
    return Provided(Entity(symbol.name, "function", GLOBAL_SCOPE), path, 1, 1, TRUE, FALSE, False, symbol)
