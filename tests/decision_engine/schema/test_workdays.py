from datetime import date
from random import Random

import numpy as np
import pytest

from decision_engine import Plant
from decision_engine.schema.calendar import WEEKDAYS, workdays_of

MONDAY = date(2027, 1, 4).toordinal()


@pytest.mark.parametrize("seed", range(20))
def test_the_arithmetic_agrees_with_numpys(seed):
    random = Random(seed)
    names = tuple(random.sample(WEEKDAYS, random.randint(1, 7)))
    holidays = tuple(date.fromordinal(MONDAY + random.randrange(40)) for _ in range(seed % 7))
    days = workdays_of(names, holidays)
    theirs = {"weekmask": [name in names for name in WEEKDAYS], "holidays": list(holidays)}
    for _ in range(30):
        day, count = MONDAY + random.randrange(30), random.randrange(20)
        start, stop = date.fromordinal(day), date.fromordinal(day + count)
        after = np.busday_offset(start, count, "forward", **theirs).item()
        before = np.busday_offset(start, -count, "backward", **theirs).item()
        assert days.is_workday(day) == np.is_busday(start, **theirs)
        assert days.after(day, count) == after.toordinal()
        assert days.before(day, count) == before.toordinal()
        assert days.count(day, day + count) == np.busday_count(start, stop, **theirs)


def test_a_resource_replaces_each_list_on_its_own():
    plant = Plant.model_validate(
        {
            "calendar": {"workdays": ["mon", "tue"], "holidays": ["2027-01-04"]},
            "resources": {"A": {}, "B": {"workdays": ["mon", "wed"]}, "C": {"holidays": []}},
        }
    )
    first = {
        name: settings.working(plant.calendar).on_or_after(MONDAY) - MONDAY
        for name, settings in plant.resources.items()
    }
    assert first == {"A": 1, "B": 2, "C": 0}


def test_only_days_off_call_for_a_new_plan():
    def fingerprint(**calendar):
        return Plant.model_validate({"calendar": calendar, "defaults": {}}).fingerprint("A")

    assert fingerprint(workdays=WEEKDAYS[::-1]) == fingerprint()
    assert fingerprint(workdays=WEEKDAYS[:5]) != fingerprint()
    assert fingerprint(holidays=["2027-01-06"]) != fingerprint()


@pytest.mark.parametrize("workdays", [[], ["monday"]])
def test_a_week_needs_a_known_workday(workdays):
    with pytest.raises(ValueError, match="workdays"):
        Plant.model_validate({"calendar": {"workdays": workdays}})
