"""What gcc and clang say, and whether it is about a given finding."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from copro_bot.results import GLOBAL_SCOPE, Finding

_DIAGNOSTIC = re.compile(r"(.+?):(\d+):(?:(\d+):)? (warning|error|fatal error): (.*)")
_CONTEXT = re.compile(
    r"(?:.*: )?(?:In (?:\w+ )*(?:function|constructor|destructor)|(At top level|At global scope))(.*)"
)
_ADVICE = re.compile(r";? \(?did you mean.*| \[[\w.=,+-]+\]| \(first use in this function\)")
_QUOTED = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")""")
_MISSING = re.compile(r"(?P<gcc>.+): No such file or directory|'(?P<clang>.+)' file not found.*")

_UNDECLARED = (
    r"undeclared|not (been )?declared|implicit(ly)? declar|no member named|unknown type name|does not name a type"
    r"|not a member of|used but not defined|unknown field|does not refer to any field|incomplete (\w+ )*type"
    r"|undefined type|declared inside parameter list|will not be visible"
)
_WORDS = {
    "undeclared": _UNDECLARED,
    "undefined": _UNDECLARED + r"|never defined|but is not defined",
    "duplicate": r"redefin|redeclar|duplicate|conflicting (types|declaration)|declaration of .* follows",
    "unused": r"unused|but not used|is not needed",
    "arguments": r"too (many|few) arguments|macro .*(passed|requires) \d+|conflicting types|no matching",
    "syntax": r"expected|unterminated|without #if|after #else|without a previous|extraneous|not allowed here"
    r"|invalid storage class|not within|label at end|missing terminating|stray",
    "uninitialized": r"uninitiali[sz]ed|garbage|[Uu]ndefined",
    "null-dereference": r"(?i:null.*dereference|dereference.*null|use of null|null.*non-?null)",
    "leak": r"\bleak\b",
    "double-free": r"double-'|(free|release) (already )?released|used after '",
    "use-after-free": r"used? after|after it is (freed|released)",
}
# A missing type or macro is often reported as the trouble that it causes.
_NAMELESS = r"incomplete|storage size of|expected|invalid storage class"
# The compiler proves that these are absent. Of the others, it can only fail to see one.
DECIDED_BY_COMPILER = ("undeclared", "undefined", "duplicate", "unused", "arguments", "syntax")


class Diagnostic(NamedTuple):
    path: str
    line: int
    column: int
    level: str
    message: str
    context: str  # The functions that gcc says it is in. clang does not say.

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{f'{self.column}:' if self.column else ''} {self.level}: {self.message}"

    @property
    def is_error(self) -> bool:
        return self.level != "warning"

    @property
    def is_refusal(self) -> bool:
        """An `#error`, or an `#include` of a macro that is no file's name. What follows either proves nothing."""
        return self.is_error and self.message.startswith(("#error", "#include expects", 'expected "FILENAME"'))

    @property
    def gist(self) -> str:
        return _ADVICE.sub("", self.message)

    @property
    def missing_header(self) -> str | None:
        match = _MISSING.fullmatch(self.message) if self.is_error else None
        return match and (match["gcc"] or match["clang"])


def parse(output: str) -> Iterator[Diagnostic]:
    context = ""
    for line in output.splitlines():
        if match := _DIAGNOSTIC.fullmatch(line):
            path, row, column, level, message = match.groups()
            yield Diagnostic(normal(path), int(row), int(column or 0), level, message, context)
        elif match := _CONTEXT.fullmatch(line):
            context = "" if match[1] else match[2]
        elif line.lstrip().startswith("inlined from"):
            context += line.partition(" at ")[0]


def normal(path: str) -> str:
    return posixpath.normpath(re.sub(r"\\+", "/", path))


def matching(finding: Finding, diagnostics: Iterable[Diagnostic]) -> Diagnostic | None:
    """The one nearest to the finding's line."""
    diagnostics = list(diagnostics)
    if finding.rule == "syntax":  # Any other error can set off a run of these.
        diagnostics = [each for each in diagnostics if each.is_error][:1]
    found = [each for each in diagnostics if _is_about(finding, each)]
    return min(found, key=lambda each: (each.path != finding.path, abs(each.line - finding.line)), default=None)


def _is_about(finding: Finding, diagnostic: Diagnostic) -> bool:
    right_kind = bool(re.search(_WORDS[finding.rule], diagnostic.gist))
    entity, in_file = finding.entity, diagnostic.path == finding.path
    if entity is None:
        return right_kind and in_file
    named = _quotes(entity.name, diagnostic.gist)
    if in_file and diagnostic.line == finding.line:
        if finding.rule == "undeclared" and entity.kind in ("type", "macro") and diagnostic.is_error:
            return bool(re.search(_NAMELESS, diagnostic.gist)) or (right_kind and named)
        return right_kind and (named or finding.rule not in DECIDED_BY_COMPILER or finding.rule == "arguments")
    if not (right_kind and named):
        return False
    # A compiler reports a name once, or at the other end of the fault, so the line may differ.
    if entity.scope == GLOBAL_SCOPE:
        return True
    if diagnostic.context:
        return in_file and _quotes(finding.within or entity.scope, diagnostic.context)
    return in_file and (finding.rule not in DECIDED_BY_COMPILER or entity.kind in ("field", "label"))


def _quotes(name: str, text: str) -> bool:
    """A variable may be called `type` or `member`, so the compiler's own words must not count."""
    return any(name in re.findall(r"[\w$]+", quoted) for quoted in _QUOTED.findall(text))


def repeats(found: Diagnostic, finding: Finding, diagnostics: Iterable[Diagnostic]) -> int:
    """How often the compiler says the same, wherever the lines have moved to."""
    anywhere = finding.entity is None or finding.entity.scope == GLOBAL_SCOPE
    return sum(each.gist == found.gist and (anywhere or each.context == found.context) for each in diagnostics)
