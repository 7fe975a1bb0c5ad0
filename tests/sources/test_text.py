import random

import pytest

from copro_bot.errors import Unreadable
from copro_bot.sources.text import decode, holding_words

TEXT = "/* café */\nint a;\n\f\n\tint b;\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "cp1252"]
)
def test_every_ordinary_way_of_saving_reads_the_same(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding)) == TEXT


@pytest.mark.parametrize("end", [b"\x1a", b"\x1a\x1a\x1a", b"\x1a\r\n"])
def test_dos_end_mark_is_dropped(end):
    assert decode(b"int a;\r\n" + end) == "int a;\n"


def test_shift_jis_comment_does_not_end_in_a_backslash():
    text = "// 機能\nint a;\n"
    assert b"\\\n" in text.encode("shift_jis")
    assert decode(text.encode("shift_jis")) == text


def test_latin_1_before_a_real_backslash_keeps_it():
    text = "#define A /* é */ é\\\n  1\n"
    assert decode(text.encode("latin-1")) == text


def test_stray_nul_is_a_space():
    assert decode(b"int\0a;\n") == "int a;\n"


@pytest.mark.parametrize("data", [random.Random(1).randbytes(5000), bytes(100), b"\x7fELF\2\1\1\0\0\0\0\0"])
def test_binary_data_is_refused(data):
    with pytest.raises(Unreadable, match="binary"):
        decode(data)


@pytest.mark.parametrize("others", [0, 100])
def test_only_whole_words_are_found(others):
    contents = {"a": b"x(word);", "b": b"sword words word_", "c": "word".encode("utf-16")}
    assert holding_words(contents.items(), ["word", *(f"w{n}" for n in range(others))]) == {"a", "c"}
