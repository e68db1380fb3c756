"""Each alert fires for its own cause, and none in a healthy plant."""

import pytest

from tests.support.prometheus import assert_firing, rules

EVENTS = '{queue="atp.events.0"}'
CONNECTOR = {
    'atp_connector_info{prefix="atp",settings="a"}': "1x70",
    "atp_events_total": "0+60000x70",
    f"atp_taken_total{EVENTS}": "0+60000x70",
    f"atp_backlog{EVENTS}": "40x70",  # busy, so never empty
    f"atp_listening{EVENTS}": "1x70",
    'atp_listening{queue="atp.events.1"}': "0x70",
    "atp_set_aside_total": "1x70",  # long ago
    "process_start_time_seconds": "0x70",
    "atp_store_in_doubt": "0x70",
    "atp_supply_in_doubt": "0x68 1x1",  # the ERP has just been asked
    "atp_seconds_since_progress": "0.2x70",
    "atp_plan_wait_seconds": "600x70",
}
OTHER_SHARD = {
    'atp_connector_info{prefix="atp",settings="a"}': "1x70",
    f"atp_backlog{EVENTS}": "40x70",
    f"atp_listening{EVENTS}": "0x70",
    'atp_listening{queue="atp.events.1"}': "1x70",
}
PLANNER = {
    'atp_planner_info{prefix="atp",settings="a"}': "1x70",
    'atp_solves_total{result="failed"}': "0x70",
}
BRIDGE = {
    'atp_service_info{service="bridge tryton",prefix="atp"}': "1x70",
    "atp_bridge_events_total": "0+5x70",
    "atp_bridge_wait_seconds": "1x70",
    'up{job="atp-bridge"}': "1x70",
}
QUOTES = 'atp_api_requests_total{{route="/v1/quotes",status="{}",token="shop"}}'.format
SECONDS = 'atp_api_request_seconds_bucket{{route="/v1/{}",le="{}"}}'.format
API = {
    "atp_api_waiting_events": "2x70",
    'up{job="atp-api"}': "1x70",
    QUOTES(200): "0+600x70",
    QUOTES(422): "0+60x70",
    QUOTES(429): "0+1x70",
    QUOTES(504): "0+1x70",
    SECONDS("quotes", "1.0"): "0+600x70",
    SECONDS("answers", "1.0"): "0x70",
    **{
        SECONDS(route, le): "0+600x70" for route in ("quotes", "answers") for le in ("10.0", "+Inf")
    },
}
RISEN = "0x65 1x4"
CAUSES = [
    ("AtpNoConnector", {'atp_planner_info{prefix="other",settings="b"}': "1x70"}),
    ("AtpNoPlanner", {'atp_connector_info{prefix="other",settings="b"}': "1x70"}),
    ("AtpSettingsDiffer", {'atp_connector_info{prefix="atp",settings="b"}': "1x70"}),
    ("AtpShardUnserved", {f"atp_listening{EVENTS}": "1x60 0x9"}),
    ("AtpStoreInDoubt", {"atp_store_in_doubt": RISEN}),
    ("AtpSupplyInDoubt", {"atp_supply_in_doubt": RISEN}),
    ("AtpStalled", {"atp_seconds_since_progress": "0x65 60+60x4"}),
    ("AtpBacklog", {f"atp_backlog{EVENTS}": "0+500x70"}),
    ("AtpBacklog", {f"atp_taken_total{EVENTS}": "0+10x60 600x9"}),
    ("AtpAnswersUnread", {'atp_backlog{queue="atp.answers"}': "0+100x70"}),
    ("AtpNoBridge", {'atp_service_info{service="bridge tryton",prefix="other"}': "1x9 stale"}),
    ("AtpNoBridge", {"atp_bridge_events_total": "0+5x9 stale"}),
    ("AtpNoBridge", {'up{job="atp-bridge"}': "0x70"}),
    ("AtpSalesWaiting", {"atp_bridge_wait_seconds": "0+60x70"}),
    ("AtpNoApi", {"atp_api_waiting_events": "0x9 stale"}),
    ("AtpNoApi", {'up{job="atp-api"}': "0x70"}),
    ("AtpApiFailing", API | {QUOTES(504): "0+60x70"}),
    ("AtpApiSlow", API | {SECONDS("quotes", "1.0"): "0+500x70"}),
    ("AtpApiTurnsAway", API | {QUOTES(429): "0+60x70"}),
    ("AtpPlansUnread", {'atp_backlog{queue="atp.plans.1"}': "0+10x70"}),
    ("AtpEventsRefused", {'atp_answers_total{type="event.refused"}': RISEN}),
    ("AtpPromisesAtRisk", {'atp_answers_total{type="promise.at_risk"}': RISEN}),
    ("AtpEventsSetAside", {"atp_set_aside_total": RISEN}),
    ("AtpEventsSetAside", {"process_start_time_seconds": "0x65 3950x4"}),
    ("AtpPlanOverdue", {"atp_plan_wait_seconds": "0+60x70"}),
    ("AtpPlanOverdue", {"atp_solve_wait_seconds": "0+60x70"}),
    ("AtpSolveFailed", {'atp_solves_total{result="failed"}': RISEN}),
]


def test_a_busy_plant_raises_nothing():
    assert_firing([], CONNECTOR, OTHER_SHARD, PLANNER, BRIDGE, API)


def test_a_bridge_that_moved_to_another_machine_raises_nothing():
    assert_firing([], CONNECTOR, OTHER_SHARD, PLANNER, dict.fromkeys(BRIDGE, "1x9 stale"), BRIDGE)


def test_answers_that_nobody_takes_from_the_embedded_bus_raise_nothing():
    embedded = {
        'atp_service_info{service="serve",bus="embedded"}': "1x70",
        'atp_backlog{queue="atp.answers"}': "0+100x70",
    }
    assert_firing([], CONNECTOR | embedded, OTHER_SHARD, PLANNER)


def test_a_change_of_settings_that_takes_ten_minutes_raises_nothing():
    restarted = {
        'atp_planner_info{prefix="atp",settings="a"}': "1x58 stale",
        'atp_planner_info{prefix="atp",settings="b"}': "_x61 1x9",
    }
    assert_firing([], CONNECTOR, OTHER_SHARD, PLANNER | restarted)


def test_silence_raises_both_absences():
    assert_firing(["AtpNoConnector", "AtpNoPlanner"])


@pytest.mark.parametrize(("alert", "change"), CAUSES)
def test_a_cause_raises_its_alert_alone(alert, change):
    assert_firing([alert], CONNECTOR | change, OTHER_SHARD, PLANNER)


def test_every_alert_has_a_cause_here():
    assert {rule["alert"] for rule in rules()} == {alert for alert, _ in CAUSES}
