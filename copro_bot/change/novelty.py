"""Which findings a change brought in and which it removed, following moves and renames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from copro_bot.builds.records import argument_name
from copro_bot.change.compare import Compared
from copro_bot.logic.cond import Cond
from copro_bot.model.platforms import is_known
from copro_bot.model.rule import BOARD, BUILD, is_build_atom, satisfies
from copro_bot.origins.reasons import Why
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.project import Project
from copro_bot.results import Finding
from copro_bot.rules.fault import Fault
from copro_bot.severity.findings import Group, Identity, Precedent, described, finding, grouped, in_order

_MOST_PRECEDENTS = 30
Findings = tuple[tuple[Finding, Cond], ...]


def new_and_fixed(
    results: Sequence[Compared], base: Project, head: Project, deadline: float, with_narrowed: bool
) -> tuple[Findings, Findings]:
    renamed = {each.base.path: each.head.path for each in results if each.base.path and each.head.path}
    before = grouped((each.base for each in results), base)
    after = grouped((each.head for each in results), head)
    earlier = _predecessors(before, after, renamed)
    kept = {group.identity for group in earlier.values()}
    old_errors = [fault for group in earlier.values() for fault in group.faults if fault.severity == "error"]
    mended = {(key.path, key.within, key.name) for key in before if key not in kept}
    older = (fault for each in results for fault in each.older)
    old_errors += [each for each in older if (each.path, each.within, each.entity and each.entity.name) not in mended]
    names = {key.name for key in after}
    # The simplest conditions are those that break the most configurations.
    old = {
        Precedent(name, each.condition, "" if each.rule == "undefined" else renamed.get(each.path, each.path)): None
        for each in old_errors
        if ((name := _name(each)) in names or not each.reasons) and Why.STANDS_IN not in dict(each.reasons)
    }
    precedents = [(each, each.condition.names) for each in sorted(old, key=lambda each: len(each.condition.atoms))]
    homes = {fault.condition: each.base.terms for each in results for fault in (*each.base.faults, *each.older)}

    def if_new(group: Group) -> tuple[Finding, Cond] | None:
        cond = (
            group.condition - _comparable(earlier[group.identity], group)
            if group.identity in earlier
            else group.condition
        )
        if not group.space.possible(cond):
            return None
        names = cond.names
        terms = group.outcome.terms
        related = (each for each, own in precedents if not own.isdisjoint(names))
        alike = [each for each in related if homes.get(each.condition, terms).speaks_for(terms)]
        alike.sort(key=lambda each: each.name != group.identity.name)
        if (path := group.identity.path) in base.tree.files or path in renamed.values():
            alike = [each._replace(path=each.path or path) for each in alike]  # A whole new file is still news.
        beside = [each for key, each in after.items() if key.path == path]
        return finding(group, cond, before=alike[:_MOST_PRECEDENTS], beside=beside)

    new = described(after.values(), if_new, deadline)
    gone = (group for key, group in before.items() if key not in kept)
    fixed = described(gone, lambda group: finding(group, group.condition), deadline)
    now = {was.identity: after[key] for key, was in earlier.items()}
    narrowed = described(
        earlier.values() if with_narrowed else (), lambda was: _narrowed(was, now[was.identity]), deadline
    )
    grown = {each.id for each, _ in new}
    return new, in_order([*fixed, *(each for each in narrowed if each[0].id not in grown)])


def _name(fault: Fault) -> str:
    return fault.entity.name if fault.entity else fault.within


def _comparable(was: Group, now: Group) -> Cond:
    """An old fault does not become new when a switch or a probe is renamed or dropped.

    Nor does one that the usual platform had, when another platform comes to share it.
    """
    old = was.condition.exists(lambda atom: atom not in now.condition.atoms and _is_gone(atom.name, was, now))
    usual = {atom: satisfies(was.space.default(atom.name), atom) for atom in old.atoms if is_known(atom.name)}
    return old | old.assume(usual.get) if usual else old


def _is_gone(name: str, was: Group, now: Group) -> bool:
    if is_build_atom(name):
        return not _stays(name, now)
    is_dropped = now.project.model.build is not None and name not in now.project.model.macros.bodies
    return is_dropped and was.project.model.is_switched(name)


def _stays(name: str, now: Group) -> bool:
    if name.startswith(BOARD):
        place = name.removeprefix(BOARD)
        return any(path == place or path.startswith(f"{place}/") for path in now.project.tree.files)
    if name.startswith(BUILD):
        return any(name == BUILD + each.name for each in now.project.model.builds)
    build = now.project.model.build
    return bool(build and any(name == argument_name(each) for switch in build.switches for each in switch.arguments))


def _narrowed(was: Group, now: Group) -> tuple[Finding, Cond] | None:
    """A fix often leaves some remote configuration broken. It counts if it mends the one nearest the default."""
    mended = was.condition - now.condition
    if not was.space.possible(mended) or was.space.holds(now.condition, was.space.witness(was.condition) or {}):
        return None
    found = finding(was, mended)
    return found and (replace(found[0], message=f"{found[0].message} (it remains in other configurations)"), found[1])


def _predecessors(
    before: Mapping[Identity, Group], after: Mapping[Identity, Group], renamed: Mapping[str, str]
) -> dict[Identity, Group]:
    moved = {key._replace(path=renamed.get(key.path, key.path)): group for key, group in before.items()}
    earlier = {key: moved.pop(key) for key in after if key in moved}
    for key, group in after.items():
        if key not in earlier:
            match = next((old for old, each in moved.items() if _is_same(old, each, group)), None)
            if match:
                earlier[key] = moved.pop(match)
    return earlier


def _is_same(old: Identity, was: Group, now: Group) -> bool:
    """The same fault, in a function that went to another file or with a name that was changed throughout."""
    new = now.identity
    if old.rule != new.rule:
        return False
    if (old.within, old.name) == (new.within, new.name):
        return True
    if old.path != new.path or was.condition is not now.condition:
        return False
    if not new.name and new.rule != "syntax":
        return old.within == new.within
    entity = was.faults[0].entity
    is_local = old.within == new.within and entity is not None and entity.kind in ("local", "parameter", "label")
    then, today = _words(was, is_local), _words(now, is_local)
    pairs = ((old.within, new.within), (old.name, new.name))
    return all(first == second or (first not in today and second not in then) for first, second in pairs)


def _words(group: Group, of_function: bool) -> frozenset[str]:
    source = group.project.source(group.identity.path)
    if not of_function:
        return source.words
    offset = source.span(group.faults[0].line)[0]
    start, end = source.code.rfind("\n}", 0, offset), source.code.find("\n}", offset)
    return lexer.words(source.code[max(start, 0) : end])
