"""The settings and the workflow that a project starts with."""

from __future__ import annotations

from copro_bot.setup.origin import Origin

WORKFLOWS = ".github/workflows"
UNKNOWN_ACTION = "OWNER/copro-bot@main"
SETTINGS = """\
# Settings for copro-bot. Each is optional: take the `#` off those you need.

# Files and folders not to review.
# exclude = ["third_party"]

# What every valid configuration satisfies, beyond the project's #error lines and Kconfig files.
# constraints = ["!defined(USE_HTTP2) || defined(USE_TLS)"]

# Options that never vary: true (defined), false (undefined) or a number.
[fixed]
# HAVE_STDINT_H = true

# "error", "warning", "note" or "off". Only errors refuse a commit.
[severities]
# unused = "error"
"""


def workflow(origin: Origin | None) -> str:
    return f"""\
name: copro-bot
on: [pull_request, merge_group]
permissions:
  contents: read
  pull-requests: write
jobs:
  review:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: {(origin and origin.action) or UNKNOWN_ACTION}
        with:
          confirm: true
"""
