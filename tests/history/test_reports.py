import csv
import html
import io
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import cmarkgfm
import pytest
from reviews import ERROR, WARNING

from copro_bot.history.commits import Commit
from copro_bot.history.formats import FORMATS, render
from copro_bot.history.results import DAY, History, Lifetime
from copro_bot.results import Skipped, Stats

HOSTILE = "=1+1 | @team </script><img src=x onerror=document.title='run'> \x1b[2J \udce9"
START = 1_704_067_200
FIRST, SECOND, TIP = (
    Commit(letter * 40, (), START + days * DAY, subject)
    for letter, days, subject in (("a", 0, "Add a proxy"), ("b", 9, HOSTILE), ("c", 100, "Release"))
)
OPPOSITE = replace(WARNING, path="lib/pool.c", witness={"USE_TLS": True, "USE_PROXY": False})
HISTORY = History(
    TIP,
    commits=3,
    start=START,
    lifetimes=(
        Lifetime(ERROR, SECOND, None, False, SECOND.time, TIP.time),
        Lifetime(OPPOSITE, None, None, True, START, TIP.time),
        Lifetime(replace(ERROR, path=HOSTILE, message=HOSTILE), FIRST, SECOND, False, START, SECOND.time),
    ),
    failures=((SECOND, HOSTILE),),
    skipped=(Skipped("asm.c", 12, "too many variants"),),
    stats=Stats(40, 4),
    notices=(),
)
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.mark.parametrize("form", FORMATS)
def test_control_characters_are_spelled_out_and_nothing_is_a_report_too(form):
    assert b"\x1b" not in render(HISTORY, form).encode()
    assert render(replace(HISTORY, lifetimes=()), form).endswith("\n")


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_readers_get_the_verdict_and_the_caveats(form):
    report = re.sub(r"</?span[^>]*>", "", render(HISTORY, form))
    for sentence in (
        "1 latent error and 1 latent warning, found by reading.",
        "3 commits from 2024-01-01 to 2024-04-10 brought in 2 errors, and fixed 1 error.",
        "1 commit could not be reviewed.",
        "4 of 40 changed lines could not be read.",
        "efore the range",
        "-DUSE_PROXY -UUSE_TLS",
    ):
        assert sentence in report


@pytest.mark.parametrize("form", ["text", "markdown", "html"])
def test_notes_are_counted_apart_and_conditions_are_whole(form):
    condition = " && ".join(f"defined(OPTION_{number})" for number in range(30))
    note = Lifetime(replace(ERROR, severity="note", condition=condition), FIRST, SECOND, False, START, SECOND.time)
    assert "OPTION_1" not in render(replace(HISTORY, lifetimes=(note, note)), form)
    report = render(replace(HISTORY, lifetimes=(note, note)), form, notes=True)
    assert "brought in 2 notes, and fixed 2 notes." in report
    assert "median" not in report and "| `src/net.c` |" not in report
    assert condition in html.unescape(re.sub(r"<[^>]*>", "", report))


def test_the_summary_counts_what_no_commit_is_blamed_for():
    untraced = Lifetime(ERROR, None, None, False, START, TIP.time)
    assert "The origin of 1 error could not be traced." in render(replace(HISTORY, lifetimes=(untraced,)), "text")
    assert "could not be traced" not in render(HISTORY, "text")


def test_json():
    data = json.loads(render(HISTORY, "json"))
    assert [(item["introduced"], item["fixed"], item["older"], item["days"]) for item in data["findings"]] == [
        (SECOND.id, None, False, 91),
        (None, None, True, 100),
        (FIRST.id, SECOND.id, False, 9),
    ]
    assert data["commits"][FIRST.id] == {"date": "2024-01-01T00:00:00+00:00", "subject": "Add a proxy"}
    assert data["failed"] == [{"commit": SECOND.id, "reason": HOSTILE}]


def test_no_cell_is_a_formula():
    rows = list(csv.DictReader(io.StringIO(render(HISTORY, "csv").removeprefix("\ufeff"))))
    assert [(row["status"], row["days"]) for row in rows] == [("latent", "91"), ("latent", "100"), ("fixed", "9")]
    assert rows[0]["reproduce"] == "'-DUSE_PROXY -UUSE_TLS"
    assert not [cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))]


def test_markdown_keeps_text_in_its_cell():
    page = cmarkgfm.github_flavored_markdown_to_html(render(HISTORY, "markdown"))
    assert re.search(r"<td align=\"right\">9 days</td>", page)
    assert not re.search("@team|img", re.sub(r"<code>.*?</code>", "", page))


# The page allows no script but its own, so this uses it from a frame, as a person would.
DRIVER = """<!doctype html><iframe src="history.html" width="1200"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, one = (selector) => page.querySelector(selector);
  const visible = (selector) => [...page.querySelectorAll(selector)].filter((item) => item.offsetParent);
  const rows = () => visible("tbody tr").map((row) => row.id).join(" ");
  const type = (id, text) => { one(id).value = text; one(id).dispatchEvent(new Event("input")); return rows(); };
  const click = (selector) => { one(selector).click(); return rows(); };
  document.querySelector("pre").textContent = JSON.stringify({
    broken: visible(".word").filter((word) => word.getClientRects().length > 1).length,
    first: rows(), images: page.images.length,
    bars: visible(".life").map((bar) => Math.round(100 * bar.offsetWidth / bar.parentNode.offsetWidth)),
    file: type("#words", "POOL.c"), lanes: visible("a.lane").length, count: one("#shown").value,
    commit: type("#words", "a".repeat(40)), pair: click(".spot"), cleared: type("#words", ""),
    warnings: type("#severity", "warning"), any: type("#severity", ""),
    shortest: click("#latent th:last-child button"), longest: click("#latent th:last-child button"),
  });
};
</script>"""


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_page_in_a_browser(tmp_path):
    page = render(HISTORY, "html")
    assert not re.search(r'(src|href)="(?!#)|url\(', page)
    (tmp_path / "history.html").write_text(page, "utf-8")
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it.
    command = [BROWSER, *flags, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    everything = "latent-1 latent-2 fixed-1"
    assert json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown)[1])) == {
        **dict.fromkeys(("first", "cleared", "any", "shortest"), everything),
        **{"broken": 0, "images": 0, "bars": [91, 100, 9], "file": "latent-2", "lanes": 1, "count": "1 of 3 shown"},
        **{"commit": "fixed-1", "pair": "latent-1 fixed-1", "warnings": "latent-2"},
        "longest": "latent-2 latent-1 fixed-1",
    }
