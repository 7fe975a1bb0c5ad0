"""What a witness asks of the machine, of the person who builds, and of the build files that we could not follow."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.languages import HEADERS
from copro_bot.model import system
from copro_bot.model.platforms import is_other_system
from copro_bot.model.rule import PROBE, UNKNOWN
from copro_bot.origins.names import of_systems
from copro_bot.origins.reasons import Reason, Why
from copro_bot.results import Options


def by_witness(witness: Options, model: FeatureModel, base: str = "", compiled: str = "") -> Iterator[Reason]:
    """The witness is the configuration nearest the default, so what it needs, every other one needs too.

    `compiled` is the source file in which the fault shows.
    """
    needed = sorted(name for name, value in witness.items() if value)
    systems = of_systems(name for name in needed if name.isidentifier())
    if systems[1:]:
        yield Why.TWO_SYSTEMS(*systems[:2])
    elif systems and witness.get("__linux__") is not False and not any(map(is_other_system, needed)):
        # The option stands for another system, whose compiler and libraries are not those that were assumed.
        yield from (
            Why.MACHINE(f"of the kind that {name} selects") for name in systems if not model.space().default(name)
        )
    yield from (Why.BUILD_TEST(name[1:]) for name in needed if name.startswith(UNKNOWN))
    yield from (Why.BUILD_DECIDES(model.undecided(name), name) for name in sorted(witness) if model.undecided(name))
    yield from (Why.NEVER_PASSED(name) for name in needed if _is_never_passed(name, model, base, compiled))
    forced = model.build.overrides if model.build else {}
    probes = [name for name in needed if name.startswith(PROBE) and not (name in forced and _lacks_a_library(name))]
    yield from (Why.MACHINE(_described(name)) for name in probes)
    if witness.get("__linux__") is False or any(map(is_other_system, needed)):
        yield from (
            Why.MACHINE(f"that has what {name[1:]} needs") for name in needed if model.macros.needs_a_probe(name)
        )


def _described(probe: str) -> str:
    """A check is named by what it looks for, or by the sentence that the build prints for it."""
    question = probe.removeprefix(PROBE).removeprefix("no ")
    is_negative = probe.startswith(f"{PROBE}no ")
    if " " not in question.removeprefix("package ").removeprefix("an older ").replace(" in -l", ""):
        return f"that has {'no ' * is_negative}{question}"
    return f'where the check "{question}" {"fails" if is_negative else "succeeds"}'


def _lacks_a_library(probe: str) -> bool:
    """People do build without a library. They do not build with a C library that lacks a part."""
    answer, _, question = probe.removeprefix(PROBE).partition(" ")
    is_header = question.endswith(HEADERS) and not system.is_header(question)
    return answer == "no" and (is_header or question.startswith("package ") or " in -l" in question)


def _is_never_passed(name: str, model: FeatureModel, base: str, compiled: str) -> bool:
    """The project has the macro, but for another build system, another processor or the tests of other files."""
    if not name.isidentifier():
        return False
    option = model.option(name)
    is_foreign = option is not None and option.default is False and model.is_of_another_build(name)
    is_others = model.is_of_another_processor(name, base) or model.programs.is_only_for_tests_of_others(name, compiled)
    return is_foreign or is_others or model.macros.bodies.get(name) == {}
