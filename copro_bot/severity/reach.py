"""What a witness asks of the machine, and of the parts of the build files that we could not follow."""

from __future__ import annotations

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.model.rule import PROBE, UNKNOWN
from copro_bot.results import Options
from copro_bot.rules.fault import Fault
from copro_bot.severity.table import Basis, judged


def by_witness(fault: Fault, witness: Options, model: FeatureModel, base: str = "") -> Fault:
    """The witness is the configuration nearest the default, so what it needs, every other one needs too."""
    needed = sorted(name for name, value in witness.items() if value)
    forced = model.build.overrides if model.build else {}
    if test := next((name[1:] for name in needed if name.startswith(UNKNOWN)), None):
        return judged(fault, Basis.UNREAD, f"if the build's test `{test}` can hold")
    if name := next((name for name in needed if _is_never_set(name, model)), None):
        return judged(fault, Basis.UNREAD, f"if the build can define {name}")
    if name := next(
        (name for name in needed if name.isidentifier() and model.is_of_another_processor(name, base)), None
    ):
        return judged(fault, Basis.UNREAD, f"if this build can have {name}, which only those for another processor do")
    if probes := [name[1:] for name in needed if name.startswith(PROBE) and name not in forced]:
        return judged(fault, Basis.UNUSUAL_MACHINE, f"on a machine that has {probes[0]}")
    return fault


def _is_never_set(name: str, model: FeatureModel) -> bool:
    option = model.option(name)
    is_foreign = option is not None and option.default is False and model.is_of_another_build(name)
    return is_foreign or model.macros.bodies.get(name) == {}
