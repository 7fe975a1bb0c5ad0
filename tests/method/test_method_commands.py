"""`explain`, `rank` and `sample` as people run them, on C."""

import csv
import io
import json
from pathlib import Path

import pytest

from copro_bot.analysis.scan import survey
from copro_bot.cli import main
from copro_bot.method.explanation import explain
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

EXAMPLE = Path(__file__).parents[2] / "benchmarks" / "cases" / "example"
DECLARE, ASSIGN, USE, DESTRUCT = "char *p;", "p = malloc(8);", "puts(p);", "free(p);"
# For each rule: what comes first, the two operations, and whether the fault needs A and B on.
RULES = {
    1: ("", DECLARE, DECLARE, True, True),
    2: ("", DECLARE, USE, False, True),
    3: ("", DECLARE, USE, True, False),
    4: ("", DECLARE, DESTRUCT, False, True),
    5: ("", DECLARE, ASSIGN, False, True),
    6: (DECLARE, ASSIGN, USE, False, True),
    7: (DECLARE, ASSIGN, DESTRUCT, False, True),
    8: (DECLARE, ASSIGN, DESTRUCT, True, False),
    9: (DECLARE + ASSIGN, DESTRUCT, DESTRUCT, True, True),
    10: (DECLARE + ASSIGN, DESTRUCT, USE, True, True),
}
NET = """#if defined(USE_H2) && !defined(USE_TLS)
#error HTTP/2 needs TLS
#endif
#ifdef USE_TLS
int timeout;
#endif
#ifdef USE_H2
int streams;
#endif
#ifdef USE_PROXY
int proxy(void) { return timeout; }
#endif
"""


def possible(rule, second_guard):
    start, first, second, *_ = RULES[rule]
    code = f"void f(void) {{\n{start}\n#ifdef A\n{first}\n#endif\n#if {second_guard}\n{second}\n#endif\n}}\n"
    evidence, space = survey(MemoryTree({"a.c": code.encode()}), Settings(), Run())
    found = explain(evidence.occurrences, space, entity="p").suspicious
    return [dict(each.selection) for each, left in found if left and each.rule == rule]


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_fires_on_c_and_is_silent_once_guarded(rule):
    a, b = RULES[rule][3:]
    assert possible(rule, "defined B") == [{"A": a, "B": b}]
    cure = {(True, True): "&& !defined A", (False, True): "&& defined A", (True, False): "|| defined A"}[a, b]
    assert possible(rule, f"defined B {cure}") == []


def output(result):
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture
def example(repo):
    repo.write({path.name: path.read_bytes() for path in EXAMPLE.iterdir()})
    return repo


def test_the_running_example_has_the_five_selections(example):
    report = json.loads(output(example.bot("explain", "--format", "json")))
    found = [each["selection"] for each in report["suspicious"] if each["possible"]]
    for selection in (
        {"OF_IRQ": False, "TWL4030_CORE": True},
        {"SPARC": True, "TWL4030_CORE": True},
        {"SPARC": True, "OF_DEVICE": True},
        {"IRQ_DOMAIN": False, "OF_IRQ": True},
        {"IRQ_DOMAIN": False, "TWL4030_CORE": True},
    ):
        assert {f"CONFIG_{name}": value for name, value in selection.items()} in found
    sets = {(each["option"], each["value"]): each for each in report["selections"]}
    assert sets["CONFIG_OF_IRQ", True]["assigned"] == ["probe.table"]
    assert "GLOBAL.add_children" in sets["CONFIG_SPARC", False]["declared"]


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_the_running_example_has_the_seventh_configuration_first(example, method):
    report = json.loads(output(example.bot("rank", "configurations.csv", "--method", method, "--format", "json")))
    order = [each["index"] for each in report["configurations"]]
    assert (order[0], sorted(order)) == (7, [1, 2, 3, 4, 5, 6, 7])


def test_explain_is_tables_for_a_reader(repo):
    repo.write({"src/net.c": NET})
    rows = [" ".join(line.split()) for line in output(repo.bot("explain", "src", "--entity", "timeout")).splitlines()]
    assert "USE_TLS on declared GLOBAL.timeout" in rows
    assert "declared: USE_TLS on used: USE_PROXY on GLOBAL.timeout" in rows
    assert "2 use without declaration GLOBAL.timeout USE_PROXY on and USE_TLS off net.c:11 possible" in rows
    markdown = output(repo.bot("explain", "--option", "USE_H2", "--format", "markdown"))
    assert "| `USE_H2` on | declared | `GLOBAL.streams` |" in markdown
    assert "timeout" not in markdown


def test_a_column_for_a_constant_test_is_accepted(repo):
    repo.write({"net.c": NET, "list.csv": "USE_TLS,1\ntrue,true\nfalse,true\n"})
    assert len(json.loads(output(repo.bot("rank", "list.csv", "--format", "json")))["configurations"]) == 2


def test_a_sample_is_valid_and_rank_reads_it(repo):
    repo.write({"net.c": NET})
    text = output(repo.bot("sample", "3-wise"))
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == 6
    assert not any(row["USE_H2"] == "true" and row["USE_TLS"] == "false" for row in rows)
    repo.write({"list.csv": f"{text}true,true,false\n"})
    ranking = [line.split() for line in output(repo.bot("rank", "list.csv")).splitlines()[2:9]]
    assert rows[int(ranking[0][1]) - 1] == {"USE_H2": "false", "USE_PROXY": "true", "USE_TLS": "false"}
    assert " ".join(ranking[6]).startswith("7 7 ") and "the feature model forbids it" in " ".join(ranking[6])


def test_a_flat_folder_of_headers_whose_includes_resolve_by_name(bot, tmp_path):
    (tmp_path / "table.h").write_text("#ifdef BIG\nstatic const int size = 9;\n#endif\n")
    (tmp_path / "use.h").write_text(
        '#include "project/table.h"\n#ifdef FAST\nstatic inline int f(void) { return size; }\n#endif\n'
    )
    (tmp_path / "jobs.txt").write_text("both: -DBIG -DFAST\nfast: -DFAST\n")
    (job,) = json.loads(output(bot("rank", "jobs.txt", "--top", "1", "--format", "matrix", cwd=tmp_path)))["include"]
    assert job["name"] == "1. fast"


def test_kconfig_decides_what_is_sampled_and_which_dot_configs_are_valid(repo):
    kconfig = 'config NET\n\tbool "Net"\nconfig TLS\n\tbool "TLS"\n\tdepends on NET\n'
    configs = {
        "ci/bad.config": "CONFIG_TLS=y\n# CONFIG_NET is not set\n",
        "ci/good.config": "CONFIG_TLS=y\nCONFIG_NET=y\n",
    }
    repo.write({"Kconfig": kconfig, "tls.c": "#ifdef CONFIG_TLS\nint tls;\n#endif\n", **configs})
    assert output(repo.bot("sample", "2-wise")) == "CONFIG_NET,CONFIG_TLS\nfalse,false\ntrue,true\n"
    (job,) = json.loads(output(repo.bot("rank", "ci", "--format", "matrix")))["include"]
    assert (job["name"], job["form"]) == ("1. good.config", "kconfig")


def test_check_ranks_the_projects_own_list_and_says_what_it_misses(repo):
    jobs = "plain:\ntls: -DUSE_TLS\n"
    repo.commit({".copro.toml": 'configurations = "jobs.txt"\n', "jobs.txt": jobs, "net.c": "int port;\n"})
    repo.stage({"net.c": NET})
    report = json.loads(repo.bot("check", "--format", "json").stdout)
    assert [each["name"] for each in report["configurations"]] == ["tls"]
    assert "None of the listed configurations would show 1 finding: `undeclared` at net.c:11." in report["notices"]
    assert {"USE_PROXY": True, "USE_TLS": False} in [each["selection"] for each in report["interactions"]]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["explain", "--entity", "timeuot"], "no entity in . is named `timeuot`; did you mean `timeout`?"),
        (["explain", "--option", "TLS_USE_X"], "no option in . is named `TLS_USE_X`"),
        (["rank", "docs/list.csv"], "list.csv:2: row 1 gives 'USE_TLS' the value 'maybe'"),
        (["sample", "2-wise", "docs"], "there is no C or C++ to read in docs"),
        (["sample", "2-wise", "plain.c"], "tests no option that can vary"),
    ],
)
def test_bad_input_is_exit_2_with_its_cause(repo, arguments, message):
    repo.write({"net.c": NET, "plain.c": "int x;\n", "docs/list.csv": "USE_TLS\nmaybe\n"})
    result = repo.bot(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("columns", [100, 72, 40])
def test_explain_leads_with_a_summary_and_fits_the_terminal(repo, monkeypatch, capsys, columns):
    repo.write({"net.c": NET})
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.chdir(repo.path)
    assert main(["explain"]) == 0
    report = capsys.readouterr().out
    assert max(map(len, report.splitlines())) <= columns
    summary, first_table = (" ".join(part.split()) for part in report.split("\n\n")[:2])
    assert summary.startswith("This code has 3 options") and "use without declaration (1)" in summary
    assert first_table.startswith("Suspicious selections:") and "GLOBAL.timeout" in first_table


def test_rank_matches_loosely_spelled_columns_and_skips_the_total(repo):
    repo.write({"net.c": NET, "list.csv": "name,Use Tls,use_proxy\nsafe,1,1\nplain,0,1\nTotal,1,2\n"})
    report = json.loads(output(repo.bot("rank", "list.csv", "--format", "json")))
    rows = [(each["name"], each["options"]) for each in report["configurations"]]
    assert rows == [("plain", {"USE_PROXY": True, "USE_TLS": False}), ("safe", {"USE_PROXY": True, "USE_TLS": True})]
    assert "Columns matched to options: `Use Tls` as USE_TLS, `use_proxy` as USE_PROXY." in report["notices"]


@pytest.mark.parametrize(
    "header, message",
    [
        ("USE_H2,Use Tsl", "no option of this code is named 'Use Tsl' (nearest: USE_TLS"),
        ("WITH_TLS,WITH_PROXY", "'WITH_PROXY' (nearest: USE_PROXY"),
        ("USE_TLS,use tls", "the columns 'USE_TLS' and 'use tls' both set USE_TLS"),
        ("USE_TLS,use ipv6", "the column 'use ipv6' could be USE_IPV6 or USE_IP_V6"),
    ],
)
def test_rank_refuses_columns_that_it_cannot_match(repo, header, message):
    repo.write({"net.c": f"{NET}#if USE_IPV6 || USE_IP_V6\nint six;\n#endif\n", "list.csv": f"{header}\non,off\n"})
    result = repo.bot("rank", "list.csv")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_rank_names_what_sets_each_row_apart(repo):
    code = "".join(f"#ifdef {name}\nint v{name};\n#endif\n" for name in "ABCDEF")
    repo.write({"a.c": code, "list.csv": "A,B,C,D,E,F\n1,1,1,1,1,0\n1,1,1,1,0,1\n1,1,1,1,1,1\n"})
    report = output(repo.bot("rank", "list.csv"))
    for apart in ("  F off, among others", "  E off, among others", "  E on and F on, among others"):
        assert apart in report
