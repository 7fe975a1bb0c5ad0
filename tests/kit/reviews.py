"""Reviews for the tests of the reports and of the pull-request bot."""

from dataclasses import replace

from copro_bot.results import Configuration, Entity, Finding, Recipe, Related, Review, Skipped, Stats, Suspicious

TIMEOUT = Entity("timeout", "local", "connect_peer")
ERROR = Finding(
    id="3f2a9c",
    rule="undeclared",
    severity="error",
    entity=TIMEOUT,
    path="src/net.c",
    line=88,
    column=10,
    message="'timeout' is used but not declared",
    condition="defined(USE_PROXY) && !defined(USE_TLS)",
    witness={"USE_TLS": False, "USE_PROXY": True},
    related=(Related("declare", "src/net.c", 61, "defined(USE_TLS) || defined(USE_SSH)"),),
    source="\twait_ms(timeout);",
)
WARNING = replace(ERROR, id="77b0e1", rule="unused", severity="warning", message="'retries' is never used", related=())
PROXY = Configuration(1, 3, ERROR.witness, (ERROR.id,), changes={"USE_PROXY": True}, lines=28)
STATS = Stats(lines=40, lines_conditional=30, lines_outside_default=28)
BROKEN = Review(findings=(ERROR,), configurations=(PROXY,), stats=STATS)
FRAGMENT = Recipe("kconfig", "CONFIG_PROXY=y\n# CONFIG_TLS is not set")


def everything(text=None):
    """A review with every field set. With `text`, every string that a repository can influence is that text."""

    def word(usual):
        return text or usual

    entity = Entity(word("timeout"), "local", word("connect_peer"))
    options = {word("USE_PROXY"): True, "LEVEL": 2}
    finding = Finding(
        *(word("3f2a9c"), "undeclared", "error", entity, word("src/net.h"), 88, 3, word("'timeout' is not declared")),
        condition=word("A || B"),
        witness=options,
        related=(Related("declare", word("src/net.c"), 61, word("defined(B)")),),
        source=word("  wait(timeout);"),
        within=word("connect_peer"),
        compiled_in=word("src/net") + ".c",
        confirmation="confirmed",
        evidence=word("net.h:88:3: error: 'timeout' undeclared"),
        recipe=Recipe(word(FRAGMENT.form), word(FRAGMENT.text)),
    )
    configuration = Configuration(
        *(1, 3, options, (finding.id,), options, 28, word("shows the error"), 4, word("minimal")),
        recipe=finding.recipe,
        build="fail",
    )
    return Review(
        findings=(WARNING, finding),
        fixed=(replace(finding, entity=None, rule="syntax", message=word("an arm does not parse")),),
        configurations=(configuration, replace(configuration, rank=2, recipe=None, build="pass")),
        interactions=(Suspicious(8, entity, options, word("src/pool.c"), 7),),
        skipped=(Skipped(word("src/asm.c"), 12, word("too many variants")),),
        stats=Stats(40, 12, 30, 28, 2),
        notices=(word("The time budget ran out."),),
        partial=True,
    )
