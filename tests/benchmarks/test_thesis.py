"""A cut of the thesis's studies, and the proof that their simulator is the engine."""

import pickle
from decimal import Decimal

import pytest

from benchmarks.thesis import beyond, scenarios, study, tables
from benchmarks.thesis.__main__ import main
from benchmarks.thesis.scenarios import CLASSES, START
from benchmarks.thesis.simulator import Contender, Simulator, hindsight
from planners.run import Decided, Run, hindsight_of, profit_of
from tests.support.desk import Desk, day
from tests.support.stock import PLANNED_POLICIES

FINITE, ROLLING = scenarios.finite(), scenarios.rolling()


def in_the_engine(scenario, contender, path):
    resource = scenario.resource(policy=contender.policy, **contender.settings)
    desk, orders = Desk(**resource), []
    desk.send("forecast.updated", classes={}, **{"from": day(scenario.periods)})
    desk.supply(dict(scenario.supply))
    for period, arrival in enumerate(path):
        desk.go_to(period)
        if period % contender.frozen == 0:
            planning = {"window": contender.window_at(scenario.periods - period)}
            desk.plant = Desk(plant={"planning": planning}, **resource).plant
            desk.solve()
        if arrival:
            name = desk.order(arrival.quantity, CLASSES[arrival.rank])["order"]
            order = desk.records.order(name)
            orders.append(Decided(name, START + period, order.terms, order.promise))
    supply = tuple((START + period, Decimal(size)) for period, size in scenario.supply)
    settings, last_day = desk.plant.settings_of("PUMP"), START + scenario.periods - 1
    return Run(settings, desk.plant.calendar, START, last_day, supply, orders)


@pytest.mark.parametrize(
    ("scenario", "contender"),
    [
        *((FINITE[130], Contender(policy, frozen=4)) for policy in ("fcfs", *PLANNED_POLICIES)),
        *((ROLLING[17], Contender(policy, frozen=7)) for policy in ("dlp", "sm2", "dlp_bid")),
        (ROLLING[17], Contender("dp", 14, 7, settings={})),
        (ROLLING[23], Contender("dp", 28, 7, settings={})),
    ],
)
def test_the_simulator_earns_what_the_engine_earns(scenario, contender):
    simulator = Simulator(scenario, contender)
    for path in scenario.paths(2):
        run = in_the_engine(scenario, contender, path)
        assert simulator.play(path).profit == pytest.approx(float(profit_of(run)))


@pytest.mark.parametrize("scenario", [FINITE[7], FINITE[300], ROLLING[22]])
def test_the_studys_hindsight_is_the_backtests(scenario):
    paths = scenario.paths(3)
    for path, best in zip(paths, hindsight(scenario, paths), strict=True):
        run = hindsight_of(in_the_engine(scenario, Contender("fcfs"), path))
        assert best.profit == pytest.approx(float(profit_of(run)))


def play(chosen, table, names, paths):
    cut = table._replace(rows=[row for row in table.rows if row.name in names])
    results = [study.play(scenario, [cut], paths) for scenario in chosen]
    return results, {name: study.estimate(results, name, tables.HINDSIGHT) for name in names}


def test_a_cut_of_the_finite_study_agrees_with_table_4():
    results, found = play(FINITE[::19], tables.FINITE[0], ("fcfs", "sdp", "dp", "sm2"), 20)
    assert study.largest_shortfall(results) < 0.05
    for name, printed in (("fcfs", 7.55), ("sdp", 3.96), ("sm2", 4.57)):
        assert found[name].gap == pytest.approx(printed, abs=0.4 + found[name].margin)
        assert found[name].margin < 1


def test_in_a_cut_of_the_rolling_study_the_default_beats_the_thesis():
    _, found = play(ROLLING[::7], tables.ROLLING[2], ("dp, defaults", "dp, window 14"), 8)
    for name, target in (("dp, defaults", 3.5), ("dp, window 14", 4.0)):
        assert found[name].gap - found[name].margin < target
        assert found[name].margin < 1.5


def test_the_command_prints_its_tables(capsys):
    main(["--only", "finite", "--only", "beyond", "--every", "400", "--paths", "2", "--jobs", "1"])
    printed = capsys.readouterr().out
    assert all(each in printed for each in ("Table 4", "Table 7", "7.55", "±", "Past the thesis"))


def test_a_trial_is_the_same_in_another_process():
    trial = beyond.TRIALS[0]
    sent = pickle.loads(pickle.dumps(trial))
    assert beyond.play(sent, 1).fill_rates == beyond.play(trial, 1).fill_rates
