"""One shell script for each wrong result that was seen. It exits 0 when the bot is right."""

from __future__ import annotations

import shlex
from collections import Counter

from suites.bench import SECONDS_OVER_BUDGET, Bench, Failed, Json, run

_REAL_TOOL_DISAGREES = 2


def scripts(bench: Bench) -> Json:
    bot, flags = bench.scratch / "bot", shlex.join(bench.flags)
    start = f'exec {shlex.join(bench.command)} "$@"'
    bot.write_text(f"#!/bin/sh\ncase $1 in\ncheck) {start} {flags} ;;\n*) {start} ;;\nesac\n", encoding="utf-8")
    bot.chmod(0o755)
    count: Counter[str] = Counter(cases=0, passed=0)
    for path in bench.files(f"scripts/{bench.only}*.sh"):
        count["cases"] += 1
        try:
            seconds = bench.budget + SECONDS_OVER_BUDGET
            status = run(["bash", str(path.resolve())], bench.scratch, seconds, COPRO_BOT=str(bot)).returncode
        except Failed as error:
            print("failed", path.stem, error)
            continue
        count["passed"] += status == 0
        if status:
            print("the real tool disagrees" if status == _REAL_TOOL_DISAGREES else "fails", path.stem, flush=True)
    return dict(count)
