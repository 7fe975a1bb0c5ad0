"""What a name means to the code that uses it. While that stays the same, its users need not be read again."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.namespaces import c_linkage
from copro_bot.facts.cpp.signatures import arities
from copro_bot.facts.records import Named
from copro_bot.facts.scope import Scope
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor.expander import Expander
from copro_bot.preprocessor.lexer import WRITTEN, Token
from copro_bot.preprocessor.macros import UNDEFINED, Definition, State
from copro_bot.syntax import keywords
from copro_bot.syntax.brackets import Brackets

Interface = dict[Hashable, Cond]
_ARGUMENT = "__argument"
_JUMPS = frozenset({"goto", "return", "break", "continue", "else", "case"})


def interface(scope: Scope, name: str) -> Interface:
    """Each trait of the name at the end of the translation unit, and when it has it."""
    entry = scope.translation.table.get(name) or UNDEFINED
    is_macro = entry.has_body
    # Every unit that uses a macro holds its name, so a search for declarations would parse them all.
    declared = () if is_macro is TRUE or (is_macro is not FALSE and name.isupper()) else _as_declared(scope, name)
    result: Interface = {}
    try:
        for trait, cond in (*_as_macro(scope, name), *declared):
            if cond is not FALSE:
                result[trait] = result.get(trait, FALSE) | cond
    except Unreadable:
        return {object(): FALSE}  # Equal to no other.
    return result


def _as_declared(scope: Scope, name: str) -> Iterator[tuple[Hashable, Cond]]:
    if scope.translation.cpp:
        yield from _as_declared_in_cpp(scope, name)
    yield from (("tag", each.defined) for each in scope.remembered("tag", name).found)
    for found in scope.remembered("ordinary", name).found:
        each = found.declaration
        yield (each.kind, each.shape), found.condition
        for base, when in each.types.items():
            yield ("type", base if isinstance(base, Named) else base.name), found.condition & when
        counts = found.facts.brackets.counts(each.parameters) if each.parameters >= 0 else None
        yield from ((("arguments", count), found.condition & when) for count, when in (counts or {}).items())


def _as_declared_in_cpp(scope: Scope, name: str) -> Iterator[tuple[Hashable, Cond]]:
    """Each overload counts, in each namespace or class."""
    from copro_bot.facts.cpp.lookup import Names

    namespaces = Names.of(scope).namespaces
    for found in (*scope.every("ordinary", name), *scope.every("tag", name)):
        file, facts, each = found
        for path, where in namespaces.paths(file, facts.unit.start).items():
            key, here = (path, each.owner and each.owner.name, each.kind), found.condition & where
            yield from (((key, arity), here & when) for arity, when in arities(facts, each).items())
            yield (key, "C"), here & (each.c_linkage | c_linkage(file, facts.unit.start))
            for base, when in each.types.items():
                named = {base: when} if isinstance(base, Named) else base.bases
                yield from (((key, one), here & cond) for one, cond in named.items())


def _as_macro(scope: Scope, name: str) -> Iterator[tuple[Hashable, Cond]]:
    root = scope.translation.root
    end = len(root.source.text)
    for where, macro in root.entry(name, end).alternatives:
        if macro is State.FREE:
            yield "option", where
        if not isinstance(macro, Definition):
            continue
        count = len(macro.parameters)
        yield ("macro", macro.signature is None, count, macro.variadic, macro.tunable), where
        arguments = [text for place in range(count) for text in (",", f"{_ARGUMENT}{place}")][1:]
        texts = [name] if macro.signature is None else [name, "(", *arguments, ")"]
        expander = Expander(root.meaning, lambda test, options, at: root.conditions(at).test(test, options))
        tokens = expander.expand([(text, end, where, WRITTEN) for text in texts])
        yield from _traits(tokens)
        yield from (("unbalanced", when) for _, when in Brackets(tokens).mistakes)


def _traits(tokens: list[Token]) -> Iterator[tuple[Hashable, Cond]]:
    """The arguments it keeps, the variables and labels it expects, and how it ends. Not the functions it calls."""
    texts = ["", *(token[0] for token in tokens), ""]
    for (text, _, cond, _), before, after in zip(tokens, texts, texts[2:], strict=False):
        is_free = text.isidentifier() and text not in keywords.CPP and not text.isupper()
        if _ARGUMENT in text or text in _JUMPS or (is_free and after != "(" and before not in (".", "->")):
            yield (text if text.isidentifier() else "quoted", after == "="), cond
    if tokens:
        yield ("ends", texts[-2] in ";},", texts[1:-1] == ["0"]), tokens[-1][2]
