"""The Markdown is judged by what GitHub's own parser, cmark-gfm, makes of it."""

import random
from dataclasses import replace
from html.parser import HTMLParser

import cmarkgfm
import pytest
from cmarkgfm.cmark import Options
from reviews import BROKEN, ERROR, everything

from copro_bot.report.gfm import prose
from copro_bot.report.markdown import Links, to_markdown
from copro_bot.results import Review

LINKS = Links("https://git.example/acme/net", head="h" * 40, base="b" * 40)
PIECES = [
    *("@octo", "#12", "GH-7", "|", "\\|", "`", "```", "'", "\\", "*a*", "_a_", "~~a~~", "<b>", "</details>", "<!--"),
    *("[a](b)", "![a](b)", "]", "www.a.example", "https://a.example", ":tada:", "$a$", "&amp;", "- ", "1. ", " ", "x"),
]


class Page(HTMLParser):
    def __init__(self, markdown):
        super().__init__()
        self.layout, self.links, self.words, self.in_code = [], [], "", False
        self.feed(cmarkgfm.github_flavored_markdown_to_html(markdown, Options.CMARK_OPT_UNSAFE))

    def handle_starttag(self, tag, attributes):
        self.in_code = tag == "code"
        self.layout += [] if self.in_code else [tag]
        self.links += [value for name, value in attributes if name == "href"]

    def handle_endtag(self, tag):
        self.in_code = False

    def handle_data(self, data):
        self.words += " " if self.in_code else data


def page(review):
    return Page(to_markdown(review, "check", LINKS))


def test_the_verdict_comes_first_and_the_ranking_after_the_findings():
    rendered = page(BROKEN)
    assert rendered.layout[0] == "h3"
    assert rendered.layout.index("ul") < rendered.layout.index("ol")


def test_findings_with_one_cause_share_its_condition_and_notes_are_folded():
    note = replace(ERROR, severity="note", message="minor")
    other = replace(ERROR, condition="OTHER")
    report = to_markdown(Review(findings=(note, ERROR, other, replace(ERROR, line=99))), "check")
    shown, folded = report.split("<details>")
    assert f"**2 errors** when `{ERROR.condition}`" in shown
    assert shown.count("To reproduce") == 2
    assert "minor" in folded
    assert "minor" not in shown


def test_places_are_permalinks():
    assert {
        f"{LINKS.repository}/blob/{LINKS.head}/src/net.h#L88",
        f"{LINKS.repository}/blob/{LINKS.head}/src/net.c#L61",
        f"{LINKS.repository}/blob/{LINKS.base}/src/net.h#L88",
    } <= set(page(everything()).links)


def test_text_from_a_repository_stays_text():
    expected = page(everything("plain")).layout
    chance = random.Random(5)
    for _ in range(150):
        text = "".join(chance.choices(PIECES, k=chance.randint(1, 6))).strip() or "x"
        rendered = page(everything(text))
        assert rendered.layout == expected, text
        assert all(link.startswith(f"{LINKS.repository}/blob/") for link in rendered.links), text
        assert not any(live in rendered.words for live in ("@", "#", "GH-", ":tada:", "$", "www.")), text


def test_a_line_break_cannot_leave_its_block():
    rendered = page(everything("a\n```\n# @octo\n</details>\n| b |"))
    assert "h1" not in rendered.layout
    assert "@" not in rendered.words


@pytest.mark.parametrize(
    ("sentence", "markdown"),
    [
        ("'x' isn't used, in f().", "`x` isn't used, in `f()`."),
        ("only under #if A || B, it seems", "only under `#if A || B`, it seems"),
        ("field `a b` of 1,200 lines (or so)", "field `a b` of 1,200 lines (or so)"),
    ],
)
def test_names_in_a_sentence_become_code(sentence, markdown):
    assert prose(sentence) == markdown


def test_whole_items_are_dropped_to_fit_and_counted():
    findings = tuple(replace(ERROR, id=str(line), line=line, rule="arguments") for line in range(1, 61))
    warning = replace(ERROR, severity="warning", message="minor")
    review = replace(BROKEN, findings=(warning, *findings), partial=True)
    report = to_markdown(review, "check", LINKS, limit=8000)
    shown = report.count("```c\n")
    assert 7000 < len(report.encode()) <= 8000
    assert report.count(f"/net.c#L{ERROR.related[0].line})") == shown
    assert f"{61 - shown} more items did not fit" in report
    assert "partial" in report
    assert "minor" not in report
