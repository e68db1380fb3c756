"""What each route does, once its client is known."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from msgspec import Raw
from pydantic import TypeAdapter, ValidationError
from starlette.requests import Request
from starlette.responses import Response

from connector.api import bodies
from connector.api.clients import Client
from connector.api.posting import Posting
from connector.api.problems import ProblemError
from connector.api.readers import Feed, Readers
from connector.api.shops import Fields
from connector.live.application.availability import Availabilities
from connector.live.application.exchange import Exchange, Letter, Reply, reply_in
from connector.live.application.lookup import Lookup
from connector.live.application.order_status import standings
from connector.live.application.submission import read_answer
from connector.live.batch import Incoming
from connector.live.store import formats
from connector.live.worker.lost_facts import doubt_for
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import refusal
from decision_engine.schema.errors import describe, echo
from decision_engine.schema.values import Money, Name

MOST_ITEMS = 200
MOST_ANSWERS, USUAL_ANSWERS = 1000, 100
LONGEST_WAIT, USUAL_WAIT = 5, 2

_NAME: TypeAdapter[Any] = TypeAdapter(Name)
_TERMS: dict[str, TypeAdapter[Any]] = {
    "class": _NAME,
    "customer": _NAME,
    "unit_price": TypeAdapter(Money),
}
_ANSWER_TO = {
    "quote.requested": "quote.answered",
    "order.arrived": "order.decided",
    "basket.requested": "basket.quoted",
    "basket.arrived": "basket.decided",
}


def _json(content: object, status: int = 200) -> Response:
    return Response(codec.encode(content), status, media_type="application/json")


def _checked(key: str, text: str, kind: TypeAdapter[Any] = _NAME) -> Any:
    try:
        return kind.validate_python(text)
    except ValidationError as error:
        raise ProblemError("malformed", describe(error, under=key)) from None


def _whole_number(request: Request, key: str, usual: int, least: int, most: int) -> int:
    text = request.query_params.get(key, str(usual))
    if not (re.fullmatch(r"[0-9]{1,9}", text) and least <= int(text) <= most):
        detail = f"{key}: must be a whole number from {least} to {most}, not {echo(text)}"
        raise ProblemError("malformed", detail)
    return int(text)


def _seen_by(client: Client, body: bytes) -> Raw | Fields | None:
    if client.shop is None:
        return Raw(body)
    answer = read_answer(body)
    return client.shop.shown(answer) if client.shop.sees(answer) else None


def _all_seen_by(client: Client, answers: Sequence[bytes]) -> list[Raw | Fields]:
    return [seen for body in answers if (seen := _seen_by(client, body)) is not None]


def _reason(client: Client, reason: str, letter: Letter | None = None) -> str:
    return client.shop.worded(reason) if client.shop and not (letter and letter.fault) else reason


class Routes:
    def __init__(
        self, settings: Settings, exchange: Exchange, feed: Feed, readers: Readers
    ) -> None:
        self._calendar = settings.plant.calendar
        self._exchange, self._feed = exchange, feed
        self._quick, self._slow = readers.quick, readers.slow
        self._posting = Posting(settings, exchange, readers)
        self._availabilities = Availabilities()

    async def post_events(self, request: Request, client: Client) -> Response:
        body = await self._body(request, client)
        try:
            events = bodies.events_in(body)
        except ProblemError as problem:
            if not client.shop:
                await self._report_lost_facts(request, client, body, problem.detail)
            raise
        answers: list[Raw | Fields] = []
        replies = await self._post(request, client, events)
        for given, (letter, reply) in zip(events, replies, strict=True):
            if reply.refusal is None:
                answers += _all_seen_by(client, reply.answers)
                continue
            reason = _reason(client, reply.refusal, letter)
            if not bodies.is_list(body):
                raise ProblemError("refused", reason)
            named = {**given, "id": str(letter.fields["id"]).removeprefix(client.own(""))}
            now = self._calendar.local(time.time()).isoformat()
            answers.append(refusal(codec.encode(given), named, reason, now))
        return _json({"answers": answers})

    async def _report_lost_facts(
        self, request: Request, client: Client, body: bytes, reason: str
    ) -> None:
        """A count that cannot be read puts its resource in doubt, as it does on the bus."""

        def look(lookup: Lookup) -> list[Fields]:
            with lookup.opened() as store:
                plant, now = lookup.plant(store), time.time()
            lost = (Incoming(part, {}, now) for part in bodies.parts_of_broken(body))
            doubts = filter(None, (doubt_for(plant, each, reason) for each in lost))
            return [codec.read_fields(each.body) | {"id": None} for each in doubts]

        with suppress(ProblemError):
            await self._posting.post_unkeyed(request, client, await self._slow.ask(look))

    async def post_quote(self, request: Request, client: Client) -> Response:
        return await self._post_one(request, client, "quote.requested", "basket.requested")

    async def post_order(self, request: Request, client: Client) -> Response:
        return await self._post_one(request, client, "order.arrived", "basket.arrived")

    async def _post_one(
        self, request: Request, client: Client, single: str, basket: str
    ) -> Response:
        fields = bodies.event_in(await self._body(request, client))
        kind = single if fields.get("lines") is None else basket
        if fields.get("type") not in (None, kind):
            raise ProblemError("refused", f"type: is {kind} here; send others to /v1/events")
        [(letter, reply)] = await self._post(request, client, [{**fields, "type": kind}])
        if reply.refusal is not None:
            raise ProblemError("refused", _reason(client, reply.refusal, letter))
        answers = list(map(read_answer, reply.answers))
        answer = next(each for each in answers if each["type"] == _ANSWER_TO[kind])
        if kind == "basket.arrived":
            answer["lines"] = [each for each in answers if each["type"] == "order.decided"]
        return _json(client.shop.shown(answer) if client.shop else answer)

    async def _body(self, request: Request, client: Client) -> bytes:
        if not client.may_send:
            raise ProblemError("forbidden", "This token may only read.")
        return await bodies.read_body(request)

    async def _post(
        self, request: Request, client: Client, events: Sequence[Fields]
    ) -> list[tuple[Letter, Reply]]:
        lines = (each.get("lines") for each in events)
        client.charge(sum(len(each) or 1 if isinstance(each, list) else 1 for each in lines))
        return await self._posting.post(request, client, events)

    async def get_event(self, request: Request, client: Client) -> Response:
        name = _checked("id", request.path_params["id"])
        event_id = client.own(name)

        def look(lookup: Lookup) -> bytes | None:
            with lookup.opened() as store:
                return store.entries([event_id]).get(event_id)

        is_awaited = self._exchange.awaits(event_id)
        if entry := await self._quick.ask(look):
            reply = reply_in(formats.decode_entry(entry))
        elif reason := self._exchange.refusal_of(event_id):
            reply = Reply(refusal=reason)
        elif is_awaited:
            return Response(status_code=202, headers={"Retry-After": "1"})
        else:
            raise ProblemError("not-found", f"id: {echo(name)} has not been handled; send it again")
        self._posting.note_delivered(event_id)
        if reply.refusal is not None:
            raise ProblemError("refused", _reason(client, reply.refusal))
        return _json({"answers": _all_seen_by(client, reply.answers)})

    async def get_order(self, request: Request, client: Client) -> Response:
        name = _checked("order", request.path_params["order"])
        named = [_checked("resource", each) for each in request.query_params.getlist("resource")]

        def look(lookup: Lookup) -> list[Fields]:
            with lookup.opened() as store:
                resources = named[:1] or store.resources()
                return standings(self._calendar, store, client.own(name), resources)

        # With no resource, each is searched.
        found = await (self._quick if named else self._slow).ask(look)
        if not found:
            raise ProblemError("not-found", f"order: {echo(name)} is not known")
        if len(found) > 1:
            resources = [each["resource"] for each in found]
            raise ProblemError("ambiguous", "Choose one with ?resource=NAME.", resources=resources)
        return _json(client.shop.shown(found[0]) if client.shop else found[0])

    async def get_availability(self, request: Request, client: Client) -> Response:
        query, shop = request.query_params, client.shop
        if not (names := query.getlist("resource")):
            raise ProblemError("malformed", "resource: is required, as in ?resource=A&resource=B")
        if len(names) > MOST_ITEMS:
            detail = f"resource: ask for at most {MOST_ITEMS} at once, not {len(names)}"
            raise ProblemError("too-large", detail)
        client.charge(len(names) // 10)
        names = [_checked("resource", each) for each in names]
        asked = {key: _checked(key, query[key], _TERMS[key]) for key in _TERMS if key in query}
        terms = shop.terms_of(asked) if shop else asked
        found = await self._slow.ask(lambda lookup: self._availabilities.of(lookup, names, terms))
        if shop is None:
            return _json({"availability": found})
        shown = [shop.shown(dict(each)) for each in found]
        for each in shown:
            if "reason" in each:
                each["reason"] = shop.worded(each["reason"])
        return _json({"availability": shown})

    async def get_answers(self, request: Request, client: Client) -> Response:
        answers, cursor = await self._feed.after(
            client.name,
            request.query_params.get("after") or None,
            _whole_number(request, "limit", USUAL_ANSWERS, 1, MOST_ANSWERS),
            _whole_number(request, "wait", USUAL_WAIT, 0, LONGEST_WAIT),
            lambda body: _seen_by(client, body) if client.shop or read_answer(body) else None,
        )
        return _json({"answers": answers, "cursor": cursor or ""})
