"""What a witness asks of the machine, and of the parts of the build files that we could not follow."""

from __future__ import annotations

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.languages import HEADERS
from copro_bot.model import system
from copro_bot.model.platforms import is_other_system
from copro_bot.model.rule import PROBE, UNKNOWN
from copro_bot.results import Options
from copro_bot.rules.fault import Fault
from copro_bot.severity.table import Basis, judged


def by_witness(fault: Fault, witness: Options, model: FeatureModel, base: str = "", compiled: str = "") -> Fault:
    """The witness is the configuration nearest the default, so what it needs, every other one needs too.

    `compiled` is the source file in which the fault shows.
    """
    needed = sorted(name for name, value in witness.items() if value)
    forced = model.build.overrides if model.build else {}
    if test := next((name[1:] for name in needed if name.startswith(UNKNOWN)), None):
        return judged(fault, Basis.UNREAD, f"if the build's test `{test}` can hold")
    if name := next(filter(model.undecided, sorted(witness)), None):
        return judged(fault, Basis.UNREAD, f"if {model.undecided(name)}, which was not followed, leaves {name} so")
    if name := next((name for name in needed if _is_never_set(name, model)), None):
        return judged(fault, Basis.UNREAD, f"if the build can define {name}")
    if name := next(
        (name for name in needed if name.isidentifier() and model.is_of_another_processor(name, base)), None
    ):
        return judged(fault, Basis.UNREAD, f"if this build can have {name}, which only those for another processor do")
    if name := next((name for name in needed if model.programs.is_only_for_tests_of_others(name, compiled)), None):
        return judged(
            fault, Basis.UNREAD, f"if anyone passes {name}, which the build gives only to tests of other files"
        )
    # The message may have named the macro already, as one of a missing header.
    probes = (name for name in needed if name.startswith(PROBE) and not fault.message.endswith(f" {name.split()[-1]}"))
    if name := next((name for name in probes if name not in forced or not _lacks_a_library(name)), None):
        return judged(fault, Basis.UNUSUAL_MACHINE, f"on a machine that has {name[1:]}")
    is_elsewhere = witness.get("__linux__") is False or any(map(is_other_system, needed))
    if is_elsewhere and (name := next((name for name in needed if model.macros.needs_a_probe(name)), None)):
        return judged(fault, Basis.UNUSUAL_MACHINE, f"if that system has what {name[1:]} needs")
    return fault


def _lacks_a_library(probe: str) -> bool:
    """People do build without a library. They do not build with a C library that lacks a part."""
    answer, _, question = probe.removeprefix(PROBE).partition(" ")
    is_header = question.endswith(HEADERS) and not system.is_header(question)
    return answer == "no" and (is_header or question.startswith("package ") or " in -l" in question)


def _is_never_set(name: str, model: FeatureModel) -> bool:
    option = model.option(name)
    is_foreign = option is not None and option.default is False and model.is_of_another_build(name)
    return is_foreign or model.macros.bodies.get(name) == {}
