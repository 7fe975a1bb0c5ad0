"""A review as JSON, and back. `docs/review.schema.json` is the contract."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from copro_bot.errors import UserError
from copro_bot.model.rule import macros_of
from copro_bot.report.typed import load
from copro_bot.results import Configuration, Finding, Guard, Options, Review

SCHEMA = 1
Json = dict[str, Any]


def options_to_json(options: Options) -> Json:
    return dict(sorted(macros_of(options).items()))


def finding_to_json(finding: Finding) -> Json:
    data = {
        "id": finding.id,
        "rule": finding.rule,
        "severity": finding.severity,
        "entity": asdict(finding.entity) if finding.entity else None,
        "path": finding.path,
        "line": finding.line,
        "column": finding.column,
        "message": finding.message,
        "condition": finding.condition,
        "witness": options_to_json(finding.witness),
        "related": [asdict(related) for related in finding.related],
        "source": finding.source,
        "within": finding.within,
        "compiled_in": finding.compiled_in,
        "base": finding.base,
        "command": finding.command,
    }
    return data | _present(
        when=finding.when or None,
        basis=finding.basis or None,
        guard=_guard(finding.guard) if finding.guard else None,
        include=_guard(finding.include) if finding.include else None,
        confirmation=finding.confirmation,
        evidence=finding.evidence or None,
        recipe=asdict(finding.recipe) if finding.recipe else None,
        platform=asdict(finding.platform) if finding.platform else None,
    )


def _guard(guard: Guard) -> Json:
    return {"directive": guard.directive, "around": [asdict(each) for each in guard.around]}


def configuration_to_json(configuration: Configuration) -> Json:
    data = {
        "rank": configuration.rank,
        "score": configuration.score,
        "options": options_to_json(configuration.options),
        "findings": list(configuration.findings),
        "changes": options_to_json(configuration.changes),
        "lines": configuration.lines,
        "reason": configuration.reason,
        "valid": configuration.valid,
        "base": configuration.base,
        "command": configuration.command,
        "outcome": configuration.outcome,
        "ci_job": configuration.ci_job,
    }
    return data | _present(
        index=configuration.index,
        name=configuration.name or None,
        recipe=asdict(configuration.recipe) if configuration.recipe else None,
        build=configuration.build,
        outcome_reason=configuration.outcome_reason or None,
        platform=asdict(configuration.platform) if configuration.platform else None,
    )


def _present(**fields: object) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def review_to_json(review: Review) -> Json:
    return {
        "schema": SCHEMA,
        "findings": [finding_to_json(finding) for finding in review.findings],
        "fixed": [finding_to_json(finding) for finding in review.fixed],
        "configurations": [configuration_to_json(item) for item in review.configurations],
        "interactions": [
            {
                "rule": item.rule,
                "entity": asdict(item.entity),
                "selection": options_to_json(item.selection),
                "path": item.path,
                "line": item.line,
            }
            for item in review.interactions
        ],
        "skipped": [asdict(item) for item in review.skipped],
        "stats": asdict(review.stats),
        "notices": list(review.notices),
        "partial": review.partial,
    }


def review_from_json(data: object) -> Review:
    """Raises `UserError`, naming the field, unless every value has its type."""
    if not isinstance(data, Mapping) or data.get("schema") != SCHEMA or "findings" not in data:
        raise UserError(f"this is not a review of schema {SCHEMA}")
    return load(Review, data, "review")
