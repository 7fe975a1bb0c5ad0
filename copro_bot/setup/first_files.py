"""The settings and the workflows that a project starts with."""

from __future__ import annotations

import json

from copro_bot.setup.configured import Configured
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
_CACHE = """\
      # Install here what the project needs to build.
      - uses: actions/cache@v5
        with:
          path: |
            .git/copro-bot/builds.sqlite3
            ~/.cache/copro-bot
          key: copro-bot-${{ github.run_id }}
          restore-keys: copro-bot-
"""
_COMMENT = """\
name: copro-bot comment
on:
  workflow_run:
    workflows: [copro-bot review]
    types: [completed]
permissions:
  actions: read
  contents: read
  pull-requests: write
jobs:
  comment:
    if: >-
      github.event.workflow_run.event == 'pull_request' &&
      contains(fromJSON('["success", "failure"]'), github.event.workflow_run.conclusion)
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: copro-bot
          path: ${{ runner.temp }}/review
          run-id: ${{ github.event.workflow_run.id }}
          github-token: ${{ github.token }}
      - uses: OWNER/copro-bot@main
        with:
          from: ${{ runner.temp }}/review/review.json
"""


def settings(own: Configured | None) -> str:
    if not own:
        return SETTINGS
    lines = "# As the project was last configured here. Keep only the arguments that every build needs.\n"
    lines += f'build-system = "{own.system}"\nbuild-arguments = {json.dumps(own.arguments, ensure_ascii=False)}\n\n'
    return SETTINGS.replace("# Files and folders", f"{lines}# Files and folders")


def workflows(origin: Origin | None, prove: bool = True, cross: bool = False, branch: str = "main") -> dict[str, str]:
    """The job that compiles a pull request can write nothing, and the job that can write runs none of it."""
    action = (origin and origin.action) or UNKNOWN_ACTION
    # A pull request can read the cache of its base branch, but not that of another pull request.
    pushes = f"  push:\n    branches: [{json.dumps(branch)}]\n" * prove
    level = "prove: true\n          cross: true" if prove and cross else "prove: true" if prove else "confirm: true"
    review = f"""\
name: copro-bot review
on:
  pull_request:
  merge_group:
{pushes}permissions:
  contents: read
jobs:
  review:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
          persist-credentials: false
{_CACHE * prove}      - uses: {action}
        with:
          {level}
          token: ""
          comment: false
          format: json
          output: ${{{{ runner.temp }}}}/review.json
      - uses: actions/upload-artifact@v7
        if: ${{{{ !cancelled() }}}}
        with:
          name: copro-bot
          path: ${{{{ runner.temp }}}}/review.json
"""
    return {"copro-bot.yml": review, "copro-bot-comment.yml": _COMMENT.replace(UNKNOWN_ACTION, action)}
