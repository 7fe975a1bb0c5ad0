"""Evidence written by hand, with conditions as `#if` text."""

from copro_bot.evidence import Block, Doubt, Evidence, Occurrence
from copro_bot.logic.cond import TRUE
from copro_bot.logic.expression import parse_condition
from copro_bot.results import Entity, Finding


def when(text):
    """`+A` is short for `defined(A)`."""
    return parse_condition(text.replace("+", "defined ")) if text else TRUE


def finding(name, condition, witness, severity="error"):
    entity = Entity(name, "local", "f")
    return Finding(name, "undeclared", severity, entity, "a.c", 7, 1, "", condition, witness), when(condition)


def evidence(blocks=(), findings=(), doubts=(), occurrences=()):
    return Evidence(
        tuple(findings),
        tuple(Doubt(8, Entity("p", "local", "f"), "a.c", 1, when(each)) for each in doubts),
        tuple(Block("a.c", 10 * place, lines, when(text)) for place, (text, lines) in enumerate(blocks, 1)),
        tuple(occurrences),
    )


def life(*steps, name="x", kind="local"):
    """Each step is "operation condition", one to a line."""
    parts = (step.partition(" ") for step in steps)
    entity = Entity(name, kind, "f")
    return [Occurrence(entity, verb, "a.c", line, when(text)) for line, (verb, _, text) in enumerate(parts, 1)]
