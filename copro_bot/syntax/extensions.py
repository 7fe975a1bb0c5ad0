"""Respelling what the grammar lacks: GNU and MSVC extensions, and built-ins that take types."""

from __future__ import annotations

from itertools import takewhile

from copro_bot.logic.cond import FALSE
from copro_bot.preprocessor.lexer import Token
from copro_bot.syntax.brackets import Brackets

UNKNOWN_TYPE = "__unknown_type"
Edits = dict[int, str]  # What to parse in place of a token; "" for nothing.


def _each(words: str, spelling: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), spelling)


_WORDS = (
    _each("__extension__ __restrict __restrict__ __cdecl __stdcall __fastcall __thiscall __vectorcall _cdecl", "")
    | _each("__thread __volatile __volatile__ __const __const__ __unaligned __ptr32 __ptr64 __w64 _Complex", "")
    | _each("__complex__ __real__ __imag__ _Nullable _Nonnull __far __near __huge _Thread_local _Atomic", "")
    | _each("_stdcall _fastcall _System __watcall __pascal _pascal __export _export __loadds __interrupt __packed", "")
    | _each("__inline __inline__ __forceinline _inline", "inline")
    | _each("__signed __signed__", "signed")
    | _each("__int8 __int16 __int32 __int64 __int128 __auto_type _Float16 _Float128 __float128 _Bool", "int")
    | _each("__alignof __alignof__ _Alignof alignof", "sizeof")
    | _each("__try __finally", "")
    | {"__leave": "break", "__except": "while"}
)
# Each of these goes with the brackets after it.
_CALLS = (
    _each("__attribute__ __attribute __declspec _Alignas alignas _Pragma __pragma _Static_assert static_assert", "")
    | _each("asm __asm __asm__", "")
    | _each("typeof __typeof __typeof__ typeof_unqual __typeof_unqual__ _Atomic", UNKNOWN_TYPE)
    | _each("va_arg __builtin_va_arg offsetof __builtin_offsetof __builtin_types_compatible_p _Generic", "__value")
    | _each("__builtin_has_attribute __builtin_convertvector __builtin_bit_cast", "__value")
)
_ASM_QUALIFIERS = frozenset({"volatile", "__volatile", "__volatile__", "goto", "inline", "__inline", "__inline__"})
_NOTABLE = frozenset(
    [*_WORDS, *_CALLS, "[", "@", "...", "__label__", "goto", "&&", "<=", "->", "::", "struct", "union"]
)


def respell(tokens: list[Token], brackets: Brackets) -> Edits:
    edits: Edits = {}
    last = len(tokens) - 1
    for index, token in enumerate(tokens):
        text = token[0]
        if (text not in _NOTABLE and (text != "(" or tokens[index - 1][0] != "operator")) or index in edits:
            continue
        after = tokens[index + 1][0] if index < last else ""
        before = tokens[index - 1][0] if index else ""
        start, end = index + 1, index
        if text in _CALLS:
            opening = _next_of_its_form(tokens, index)
            while "asm" in text and opening < last and tokens[opening][0] in _ASM_QUALIFIERS:
                opening += 1
            if opening in brackets.partner and (tokens[opening][0] == "(" or "asm" in text):
                end = brackets.partner[opening]
            elif "asm" in text:
                edits |= _assembly_body(tokens, brackets, index)
            edits[index] = _CALLS[text] if end > index else _WORDS.get(text, text)
            start = _next_of_its_form(tokens, index)
            if text.endswith("_assert") and before in ("{", ";") and index < end < last:
                end += tokens[end + 1][::2] == (";", token[2])  # The grammar allows no lone `;` in a struct.
        elif text in _WORDS:
            edits[index] = _WORDS[text]
        elif text in ("struct", "union"):
            edits |= _unexpanded_attribute(tokens, brackets, index + 1)
        elif text == "[" == after and index in brackets.partner:
            edits[index], end = "", brackets.partner[index]
        elif before + text == "*[" and any(each[0] == "new" for each in tokens[max(0, index - 8) : index]):
            edits[index - 1] = ""  # The grammar has no array of pointers after `new`.
        elif before == "operator" and text + after in ("[]", "()"):
            edits[index], end = text + after, index + 1  # The grammar takes each of these for one token.
        elif text + after == "::*" and tokens[index - 2][0] == "(":
            edits[index - 1] = edits[index] = ""  # The grammar has no pointer to a method in a class or an alias.
        elif text + after == "<=>":
            edits[index], end = "<=>", index + 1
        elif text + after == "->*" and before != "operator":
            edits[index], end = "-", index + 1
        elif text == "@" and index + 1 < last:  # IAR puts a declaration at an address, or in a section.
            place = brackets.partner.get(index + 1, index + 1) if after == "(" else index + 1
            if place < last and tokens[place + 1][0] in (";", "=", "{"):
                edits[index], end = "", place
        elif text == "__label__":
            edits[index], end = "", next((at for at in range(index, last) if tokens[at][0] == ";"), index)
        elif text == "..." and before not in ",(" and after not in ")]>," and _in_case(tokens, index):
            edits[index] = "-"
        elif text == "goto" and after == "*":
            edits[index] = "return"
        elif text == "&&" and before in ("=", ",", "{", "?", ":", "return") and after.isidentifier():
            edits[index], end = "__value", index + 1  # The address of a label.
        edits.update(dict.fromkeys(range(start, end + 1), ""))
    return edits


def _assembly_body(tokens: list[Token], brackets: Brackets, index: int) -> Edits:
    """Arm's compiler takes `__asm void f(void) { ... }` for a function that is written in assembly."""
    opening = next((at for at in range(index, len(tokens)) if tokens[at][0] in ";{}"), index)
    if tokens[opening - 1][0] + tokens[opening][0] != "){" or opening not in brackets.partner:
        return {}
    return dict.fromkeys(range(opening + 1, brackets.partner[opening]), "")


def _next_of_its_form(tokens: list[Token], index: int) -> int:
    """Where a name is a macro in other configurations, what it expands to there stands between it and its `(`."""
    following = index + 1
    while following < len(tokens) and tokens[following][2] & tokens[index][2] is FALSE:
        following += 1
    return following


def _unexpanded_attribute(tokens: list[Token], brackets: Brackets, start: int) -> Edits:
    """In `struct PACKED {`, a macro that is an attribute for some compilers is no tag for the others."""
    forms = list(takewhile(lambda at: tokens[at][1] == tokens[start][1], range(start, len(tokens))))
    if not any(tokens[at][3] and tokens[at][0] in ("__attribute__", "__declspec", "__packed") for at in forms):
        return {}
    dropped = [at for at in forms if not tokens[at][3]]
    if dropped and (opening := _next_of_its_form(tokens, dropped[0])) in brackets.partner and tokens[opening][0] == "(":
        dropped += range(opening, brackets.partner[opening] + 1)
    return dict.fromkeys(dropped, "")


def _in_case(tokens: list[Token], index: int) -> bool:
    earlier = (token[0] for token in reversed(tokens[max(0, index - 40) : index]))
    return next((text for text in earlier if text in ("case", ";", "{", "}")), "") == "case"
