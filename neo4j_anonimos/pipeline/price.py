"""What stand-ins cost: how a release's answers compare with those on the true weights. It is for the steward alone."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.registry import check_of
from neo4j_anonimos.answers.verification.inputs import worst_shortfall
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.stand_ins import StandIns
from neo4j_anonimos.pipeline.verifying import verification_input
from neo4j_anonimos.release.figures import AnswerPrice, Price


def price_of(stand_ins: StandIns, release: PublishedValues, job: Job) -> Price | None:
    if not job.options.approximates:
        return None
    inputs = verification_input(stand_ins.true, release, job, margin=0)
    answers = list[AnswerPrice]()
    for each in (answer for kept in job.options.kept_properties for answer in _one_by_one(kept)):
        outcomes = [*check_of(each)(each, inputs)]
        checked, wrong = sum(outcome.checked for outcome in outcomes), sum(outcome.wrong for outcome in outcomes)
        figures: Any = worst_shortfall(outcomes) if wrong else {}
        right = min(1 - wrong / max(checked, wrong, 1), figures.get("right", 1))
        answers.append({"kept": ", ".join(each.names or ["traced"])} | figures | {"right": float(right)})
    withheld = stand_ins.hiding.withheld
    return Price(
        relationships=0 if withheld is None else int(withheld.sum()),
        hide_strongest=stand_ins.hiding.strongest,
        changed=int(np.sum(stand_ins.graph.weights != stand_ins.true.weights)),
        answers=answers,
    )


def _one_by_one(kept: Property) -> Iterator[Property]:
    """One for each of its kinds of answer, if they can be asked for apart."""
    options = AnswerOptions(**{each.name: getattr(kept.options, each.name) for each in fields(AnswerOptions)})
    apart = [replace(kept, options=replace(options, preserve=(name,))) for name in kept.names]
    can_part = len(apart) > 1 and all(len(each.names) == 1 for each in apart)
    yield from apart if can_part else [kept]
