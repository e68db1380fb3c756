"""Every kind of message that goes out."""

from functools import cache

from connector.wire.refusals import REFUSED
from decision_engine.models import MODELS, rules_of
from decision_engine.vocabulary.answers import COMMON_ANSWERS, EventRefused
from decision_engine.vocabulary.backlog import BACKLOG_ANSWERS
from decision_engine.vocabulary.events import PlanPublished


@cache
def answer_types() -> dict[str, type]:
    types = {
        **COMMON_ANSWERS,
        **BACKLOG_ANSWERS,
        "plan.published": PlanPublished,
        REFUSED: EventRefused,
    }
    for model in MODELS:
        types.update(rules_of(model).answers)
    return types
