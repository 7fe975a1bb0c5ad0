"""One preprocessed function, parsed by pycparser."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from pycparser import c_ast, c_parser  # type: ignore[import-untyped]

from copro_bot.errors import Unreadable

_SCOPES = (c_ast.Compound, c_ast.For)


def parsed(tokens: Sequence[str], types: Iterable[str]) -> c_ast.Node:
    """C cannot be parsed without knowing which names are `types`. Raises `Unreadable`."""
    prelude = "".join(f"typedef int {name};" for name in sorted(types))
    try:
        return c_parser.CParser().parse(f"{prelude}\n{' '.join(tokens)}")
    except (c_parser.ParseError, AssertionError, RecursionError) as error:
        raise Unreadable(f"pycparser says: {error}") from None


def is_always_in_scope(tree: c_ast.Node, name: str) -> bool:
    """Whether the function uses the name, and only where a parameter or a local of its own declares it."""
    uses = [each for node in tree.ext if isinstance(node, c_ast.FuncDef) for each in _in_function(node, name)]
    return bool(uses) and all(uses)


def _in_function(function: c_ast.FuncDef, name: str) -> Iterator[bool]:
    parameters = getattr(function.decl.type.args, "params", ())
    return _uses(function.body, name, [any(getattr(each, "name", None) == name for each in parameters)])


def _uses(node: c_ast.Node, name: str, declared: list[bool]) -> Iterator[bool]:
    """`declared` has one entry, for the innermost scope so far."""
    if isinstance(node, c_ast.ID) and node.name == name:
        yield declared[0]
    elif isinstance(node, c_ast.Decl | c_ast.Enumerator) and node.name == name:
        declared[0] = True
    inner = [*declared] if isinstance(node, (*_SCOPES, c_ast.Struct, c_ast.Union, c_ast.FuncDecl)) else declared
    for child in [node.name] if isinstance(node, c_ast.StructRef) else node:
        yield from _uses(child, name, inner)
