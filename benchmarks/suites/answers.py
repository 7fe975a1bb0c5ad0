"""The real tools' answers for one project, kept in a folder so that each is worked out once."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from suites.bench import Json, check_out
from suites.real_tools import TOOLS, Refused, Tool

_AGAIN = "the default again"


class Answers:
    def __init__(self, store: Path, clone: Path, commit: str, case: Json, may_run: bool) -> None:
        setup = json.dumps([commit, *(case.get(key) for key in ("arguments", "prepare", "stand_ins"))])
        self._folder = store / f"{case['repo'].replace('/', '+')}.{case['system']}.{digest(setup)[:8]}"
        self._clone, self._commit, self._case, self._may_run = clone, commit, case, may_run
        self._tool: Tool | None = None

    def of(self, flip: str) -> Json | None:
        """For the default, `flip` is empty. None if it is not in the store, and may not be worked out."""
        answer = self._stored(flip)
        if not (answer and flip) or "refused" in answer:
            return answer
        # A flip reuses the default's checks, and some projects define a macro only while a check runs.
        first, again = self._stored(""), self._stored(_AGAIN)
        if first and again and "macros" in again:
            for name in first["macros"].keys() - again["macros"].keys():
                answer["macros"].setdefault(name, first["macros"][name])
        return answer

    def _stored(self, flip: str) -> Json | None:
        path = self._folder / f"{digest(flip) if flip else 'default'}.json"
        if not path.exists() and self._may_run:
            answer = self._asked(
                [*self._case.get("arguments", ()), *([] if flip in ("", _AGAIN) else [flip])], not flip
            )
            if "refused" in answer and not flip:  # Worth another try, once the machine has what it lacked.
                return answer
            path.with_suffix(".new").write_text(json.dumps({"flip": flip, **answer}))
            path.with_suffix(".new").replace(path)
        return json.loads(path.read_text()) if path.exists() else None

    def _asked(self, arguments: Sequence[str], is_default: bool) -> Json:
        tool = self._tool = self._tool or self._new_tool(is_default)
        try:
            return tool.answer(arguments, is_default) | ({"flips": tool.flips()} if is_default else {})
        except Refused as error:
            return {"refused": str(error)}

    def _new_tool(self, afresh: bool) -> Tool:
        tree, packages = self._folder / "tree", self._folder / "pkgconfig"
        if afresh:
            shutil.rmtree(self._folder, ignore_errors=True)
            packages.mkdir(parents=True)
            check_out(self._clone, self._commit, tree)
            for name, lines in self._case.get("stand_ins", {}).items():
                (packages / f"{name}.pc").write_text("\n".join([*lines, f"Name: {name}", "Description: stand-in\n"]))
        search = os.pathsep.join(filter(None, [str(packages), os.environ.get("PKG_CONFIG_PATH")]))
        return TOOLS[self._case["system"]](tree, self._case, {"PKG_CONFIG_PATH": search})


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
