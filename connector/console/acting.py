"""A writer's form: from the events of a preview to the page that says what became of them."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl

from connector.console.pages.act import in_words
from connector.console.site import Site
from connector.errors import UnavailableError, UsageError, redact
from connector.live.application.actions import sending
from connector.live.application.actions.events import LONGEST_NOTE, Fields, is_an_action
from connector.logs import get_logger
from connector.settings import Settings
from connector.wire import codec
from decision_engine.schema.events import MOST_CHOSEN_ORDERS
from decision_engine.schema.previews import OUTDATED

LONGEST_FORM = 2**20  # bytes


def act(
    settings: Settings, site: Site, writer: str, asked: Mapping[str, str], body: bytes
) -> tuple[int, str]:
    """The status, and the HTML. ``asked`` has the fields of the preview's own page."""
    form = dict(parse_qsl(body.decode(errors="replace")))
    key, note, events = form.get("key", ""), form.get("note", "").strip(), _events_in(form)
    if not (events and re.fullmatch(r"[0-9a-f]{32}", key) and len(note) <= LONGEST_NOTE):
        advice = f"Send it from its preview, with a note of at most {LONGEST_NOTE} characters."
        return 400, site.problem("act", "This is no action that the console has shown", advice)
    signed = sending.Signature(key, writer, note, settings.plant.calendar.local(site.now()))
    try:
        report = sending.send(settings, events, signed, settings.api.wait_seconds)
    except (UnavailableError, UsageError) as error:
        advice = "Reload this page to send it again. It is never done twice."
        return 503, site.problem(
            "act", "The action may not have been sent", advice, redact(str(error))
        )
    get_logger().info("acted", by=writer, action=events[0]["type"], key=key, done=report.done)
    faults = [each for each in dict.fromkeys(report.refusals) if each != OUTDATED]
    outcome = {"report": report, "faults": list(map(in_words, faults)), "note": note}
    if report.refusals and not (report.done or report.unanswered):
        return 409, site.page("act", asked, writer=writer, refused=outcome)[1]
    status = 409 if report.refusals else 202 if report.unanswered else 200
    return status, site.render("acted.html", "act", outcome | {"asked": asked, "writer": writer})


def _events_in(form: Mapping[str, str]) -> list[Fields]:
    try:
        events = codec.decode(form.get("events", "").encode())
    except (ValueError, ArithmeticError, RecursionError):
        return []
    is_a_list = isinstance(events, list) and len(events) <= MOST_CHOSEN_ORDERS
    return events if is_a_list and all(map(is_an_action, events)) else []
