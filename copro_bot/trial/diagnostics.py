"""What gcc and clang say, and whether it is about a given finding."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from copro_bot.results import GLOBAL_SCOPE, Entity, EntityKind, Finding

_DIAGNOSTIC = re.compile(r"(.+?):(\d+):(?:(\d+):)? (warning|error|fatal error): (.*)")
_CONTEXT = re.compile(
    r"(?:.*: )?(?:In (?:\w+ )*(?:function|constructor|destructor)|(At top level|At global scope))(.*)"
)
_ADVICE = re.compile(r";? \(?did you mean.*| \[[\w.=,+-]+\]| \(first use in this function\)")
_QUOTED = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")""")
_MISSING = re.compile(r"(?P<gcc>.+): No such file or directory|'(?P<clang>.+)' file not found.*")

_NO_RETURN = r"reaches end of non-void|does not return a value|no return statement"
_FLAG = re.compile(r" \[-W(?:error=|error,-W)?([\w+-]+)=?\w*\]$")
_NAME = re.compile(r"""(?<!\w)['"](?:[^'"(]*[\s:*&])?([A-Za-z_$][\w$]*)(?:\([^']*)?['"]""")
# Compilers since 2024 refuse these, and with an older one the program does not link or is miscompiled.
_FATAL_WARNINGS = ("implicit-function-declaration", "implicit-int")
_OF_THE_TARGET = re.compile(
    r"pointer-to-int-cast|int-to-pointer-cast|format|(sign-)?conversion|overflow|shift-count.*|attributes|cast-align"
)
# The rule that each of these belongs to, and the kind of name that it speaks of, where its words tell.
_RULES: tuple[tuple[str, str, EntityKind | None], ...] = (
    (r"implicit declaration of function|call to undeclared (library )?function", "undeclared", "function"),
    (r"no member named|is not a member of", "undeclared", "field"),
    (r"unknown type name|does not name a type", "undeclared", "type"),
    (r"label .* used but not defined|use of undeclared label", "undeclared", "label"),
    (r"undeclared|was not declared in this scope|has not been declared", "undeclared", None),
    (r"^undefined reference|used but never defined|has internal linkage but is not defined", "undefined", "function"),
    (r"^(redefinition|redeclaration|duplicate member) | redefined$", "duplicate", None),
    (r"^unused parameter|^parameter .* set but not used", "unused", "parameter"),
    (r"^unused label|^label .* defined but not used", "unused", "label"),
    (r"^unused (variable|function)|(set|defined) but not used|'static' but never defined", "unused", None),
    (r"too (many|few) arguments (to|provided)|^macro .*(passed|requires) \d+ arguments", "arguments", "function"),
    (r"^expected |^unterminated |with no expression", "syntax", None),
    (_NO_RETURN, "missing-return", None),
    (r"used uninitialized|is uninitialized when used", "uninitialized", "local"),
)

_UNDECLARED = (
    r"undeclared|not (been )?declared|implicit(ly)? declar|no member named|unknown type name|does not name a type"
    r"|not a member of|used but not defined|unknown field|does not refer to any field|incomplete (\w+ )*type"
    r"|undefined type|declared inside parameter list|will not be visible"
    r"|any field named|does not name a non-static|is not a static data member|no declaration matches|does not match any"
)
_WORDS = {
    "undeclared": _UNDECLARED,
    "undefined": _UNDECLARED + r"|never defined|but is not defined|undefined reference",
    "duplicate": r"redefin|redeclar|duplicate|conflicting (types|declaration)|declaration of .* follows"
    r"|cannot be overloaded|multiple definition",
    "unused": r"unused|but not used|is not needed",
    "arguments": r"too (many|few) arguments|macro .*(passed|requires) \d+|conflicting types|no matching"
    r"|no declaration matches|does not match any",
    "syntax": r"expected|unterminated|without #if|after #else|without a previous|extraneous|not allowed here"
    r"|invalid storage class|not within|label at end|missing terminating|stray|empty enum|useless storage class"
    r"|with no expression",
    "missing-return": _NO_RETURN,
    "type": r"cannot convert|incompatible type|pointer type|is (not )?a pointer|non-class type",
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
    def is_fatal(self) -> bool:
        return self.is_error or self.flag in _FATAL_WARNINGS

    @property
    def flag(self) -> str:
        """The name of the warning, without its `-W`."""
        return match[1] if (match := _FLAG.search(self.message)) else ""

    @property
    def depends_on_target(self) -> bool:
        return bool(_OF_THE_TARGET.fullmatch(self.flag) or re.search(r"'(__)?asm(__)?'|inline asm", self.message))

    @property
    def words(self) -> str:
        """Without the name of the warning, where a report would put the rule's beside it."""
        return self.message if self.rule == "compiler" else self.gist

    @property
    def rule(self) -> str:
        return self._row[0]

    @property
    def name(self) -> str:
        """What it is about, if it belongs to a rule that is about a name."""
        names = _NAME.findall(self.gist) if self.rule not in ("compiler", "syntax") else []
        # gcc names the struct before its member, and clang after.
        return next(iter(names[::-1] if " has no member" in self.message else names), "")

    @property
    def entity(self) -> Entity | None:
        kind = self._row[1]
        scope = self.function if kind in ("local", "parameter", "label") else GLOBAL_SCOPE
        return Entity(self.name, kind, scope) if kind and kind != "field" and self.name else None

    @property
    def function(self) -> str:
        return next(iter(_NAME.findall(self.context)), "")

    @property
    def _row(self) -> tuple[str, EntityKind | None]:
        return next(((rule, kind) for words, rule, kind in _RULES if re.search(words, self.gist)), ("compiler", None))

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


def without_consequences(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """After an error the compiler guesses, and most of what it says next is wrong. A missing value disturbs nothing."""
    errors = [each for each in diagnostics if each.is_fatal]
    if not errors:
        return list(dict.fromkeys(diagnostics))
    kept = {errors[0].name or errors[0].gist: errors[0]}
    for before, error in pairwise(errors):
        if not (_is_contained(before) and _is_contained(error)):
            break
        kept.setdefault(error.name, error)
    return list(kept.values())


def _is_contained(error: Diagnostic) -> bool:
    return error.rule in ("undeclared", "arguments") and not (error.entity and error.entity.kind == "type")


def normal(path: str) -> str:
    return posixpath.normpath(re.sub(r"\\+", "/", path))


def matching(finding: Finding, diagnostics: Iterable[Diagnostic]) -> Diagnostic | None:
    """The one nearest to the finding's line."""
    diagnostics = list(diagnostics)
    if finding.rule == "syntax":  # Any other error can set off a run of these.
        diagnostics = [each for each in diagnostics if each.is_error][:1]
    found = [each for each in diagnostics if is_about(finding, each)]
    return min(found, key=lambda each: (each.path != finding.path, abs(each.line - finding.line)), default=None)


def is_about(finding: Finding, diagnostic: Diagnostic) -> bool:
    right_kind = finding.rule in _WORDS and bool(re.search(_WORDS[finding.rule], diagnostic.gist))
    entity, in_file = finding.entity, diagnostic.path == finding.path
    if entity is None:
        return right_kind and in_file
    if finding.rule == "missing-return":  # The compiler names no function, and gcc and clang point at its last line.
        return right_kind and in_file and (diagnostic.line == finding.line or diagnostic.function == entity.name)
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
