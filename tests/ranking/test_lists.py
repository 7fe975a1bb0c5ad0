import json

import pytest

from copro_bot.errors import UserError
from copro_bot.ranking.lists import parse_listed, read_listed, read_listed_from_disk
from copro_bot.sources.memory import MemoryTree

PLAIN = "TLS,IPV6\ntrue,false\nfalse,true\n"
EXPECTED = [{"TLS": True, "IPV6": False}, {"TLS": False, "IPV6": True}]
ACTS = """# ACTS Test Suite Generation: Mon Jan 05 10:00:00 UTC 2026
#  '*' represents don't care value,,
,,,
# Degree of interaction coverage: 2,,
# ****************************************
TLS,IPV6,,
true,false,,
false,true,
"""


def parsed(content):
    return parse_listed(content.encode() if isinstance(content, str) else content, "list")


def assert_reads(content, expected):
    # As JSON, because Python holds that 0 == False.
    assert json.dumps([each.options for each in parsed(content)]) == json.dumps(expected)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        ACTS,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", " ", " , ")),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",\n")),
        *(
            PLAIN.replace("true", on).replace("false", off)
            for on, off in map(str.split, ["TRUE FALSE", "y n", "Y N", "Yes No", "on off", "1 0", "1.0 0.0", "T F"])
        ),
        "TLS;IPV6\nWAHR;FALSCH\nFALSCH;WAHR\n",
        "TLS;IPV6\nTOSI;EPÄTOSI\nEPÄTOSI;TOSI\n".encode("cp1252"),
        "TLS,IPV6\nx,\n,x\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        '"TLS","IPV6"\n"true","false"\n"false","true"',
        "Nightly builds,\n,\n" + PLAIN,
        ",TLS,IPV6\n0,True,False\n1,False,True\n",
        "#,TLS,IPV6,notes\n1,true,false,slow\n2,false,true,\n",
        json.dumps(EXPECTED),
        json.dumps(EXPECTED).encode("utf-16"),
        json.dumps(dict(zip("ab", EXPECTED, strict=True))),
        json.dumps({"configurations": [{"rank": 1, "options": each} for each in EXPECTED]}),
        json.dumps({"include": [{"cflags": "-DTLS -UIPV6"}, {"cflags": "-UTLS -DIPV6"}]}),
        json.dumps([["-DTLS", "-UIPV6"], {"TLS": "off", "IPV6": "yes", "OTHER": None}]),
        "-DTLS -UIPV6\n\n# The other one\n-UTLS -DIPV6=1\n",
        "-O2 -I include -D TLS \\\n  -U IPV6\n/UTLS /DIPV6\r\n",
        'CFLAGS="-DTLS -UIPV6"\n-DTLS=OFF -DIPV6:BOOL=ON\n',
    ],
)
def test_every_form_gives_the_same_list(content):
    assert_reads(content, EXPECTED)
    assert [each.index for each in parsed(content)] == [1, 2]


@pytest.mark.parametrize(
    "content, expected",
    [
        ("A,B\ntrue,*\n*,false\n", [{"A": True}, {"B": False}]),
        ("SIZE\n0\n0x10\n-1\n", [{"SIZE": 0}, {"SIZE": 16}, {"SIZE": -1}]),
        ("A\nfalse\n0\ntrue\n", [{"A": False}, {"A": 0}, {"A": True}]),
        ("CONFIG_A\nm\n", [{"CONFIG_A": False, "CONFIG_A_MODULE": True}]),
        ("#\xa0CONFIG_B\xa0is not set\n", [{"CONFIG_B": False}]),
        ("V>=3,NAME\ntrue,false\n", [{"V>=3": True, "NAME": False}]),
        ("-DA=0 -DB=12 -DPATH='\"/a b\"'\n", [{"A": 0, "B": 12, "PATH": True}]),
        (
            'CONFIG_A=y\n# CONFIG_B is not set\nCONFIG_N=64\nCONFIG_S="-DX, y"\n',
            [{"CONFIG_A": True, "CONFIG_B": False, "CONFIG_N": 64, "CONFIG_S": True}],
        ),
    ],
)
def test_values(content, expected):
    assert_reads(content, expected)


@pytest.mark.parametrize(
    "content",
    [
        "name,A\nfull,y\nbare,n\n",
        "full: -DA\nbare:\n",
        '{"full": {"A": true}, "bare": {}}',
        '[{"name": "full", "A": true}, {"name": "bare"}]',
    ],
)
def test_rows_keep_their_names(content):
    assert [(each.name, bool(each.options.get("A"))) for each in parsed(content)] == [("full", True), ("bare", False)]


@pytest.mark.parametrize(
    "content, message",
    [
        ("A,B\ntrue,false\ntrue,maybe\n", "list:3: row 2 gives 'B' the value 'maybe'"),
        ("A,B\n#REF!,true\ntrue,true\n", "list:2: row 1 gives 'A' the value '#REF!'"),
        ("A,B\ntrue,1.5\n", "list:2: row 1 gives 'B' the value '1.5'"),
        ("A,B\nperhaps,maybe\ntrue,true\n", "list:2: row 1 gives 'A' the value 'perhaps'"),
        ("# ACTS\nA,B\ntrue,false\ntrue\n", "list:4: row 2 has 1 cell but the header has 2"),
        ("A,B\ntrue,false,true\n", "list:2: row 1 has 3 cells but the header has 2"),
        ("A,A\ntrue,false\n", "list:1: 'A' heads two columns"),
        ("A,,B\ntrue,true,true\n", "list:1: a column with values has no name"),
        ("true,false\nfalse,true\n", "list:1: the first row names no options"),
        ("A,B\n", "list: there is no configuration in it"),
        ("", "list: there is no configuration in it"),
        (b"PK\x03\x04" + bytes(range(32)) * 9, "list: this is not text"),
        ('[{"A": true},\n]', "this is not valid JSON"),
        ('[{"A": true}, {"A": "maybe"}]', "list: row 2 gives 'A' the value 'maybe'"),
        ('// Nightly\n[{"A": true}]', "list:1: this is not valid JSON"),
        ('[{"A": true}, 7]', "list: row 2 is not a map of options"),
        ('{"configurations": 3}', "list: its configurations are not a list"),
        ("-DA\n-DB oops\n", "list:2: row 2 holds 'oops', which is no flag"),
        ("-DA\n-D9\n", "list:2: row 2 holds '-D9', which names no macro"),
        ("-DA='x\n", "list:1: row 1 has an unclosed quotation"),
        ("CONFIG_A=y\nCONFIG_B=maybe\n", "list:2: 'CONFIG_B=maybe' sets no option"),
    ],
)
def test_an_error_names_the_row_and_the_cause(content, message):
    with pytest.raises(UserError) as error:
        parsed(content)
    assert message in str(error.value)


FOLDER = {
    "ci/big.config": b"# Automatically generated file; DO NOT EDIT.\nCONFIG_A=y\n",
    "ci/boards/small_defconfig": b"# CONFIG_A is not set\n",
    "ci/README.md": b"These are built every night.\n",
}


def test_a_folder_of_dot_configs_reads_the_same_from_a_tree_and_from_disk(repo):
    repo.write(FOLDER)
    listed = read_listed(MemoryTree(FOLDER), "./ci/")
    assert [(each.index, each.name, each.options, each.whole) for each in listed] == [
        (1, "big.config", {"CONFIG_A": True}, True),
        (2, "boards/small_defconfig", {"CONFIG_A": False}, False),
    ]
    assert read_listed_from_disk(repo.path / "ci") == listed


def test_a_list_that_is_not_there_is_an_error(tmp_path):
    with pytest.raises(UserError, match=r"jobs\.csv: no such file or folder"):
        read_listed(MemoryTree(FOLDER), "jobs.csv")
    with pytest.raises(UserError, match=r"jobs\.csv: No such file"):
        read_listed_from_disk(tmp_path / "jobs.csv")
    with pytest.raises(UserError, match=r"there is no \.config file in it"):
        read_listed_from_disk(tmp_path)
