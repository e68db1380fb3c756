"""From a path and its fields to a page, or to one that says what is wrong."""

import codecs
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from threading import Lock
from typing import TypeVar

from connector.console.catalogue import InForce
from connector.console.downloads import DOWNLOADS, MOST_ROWS, Download, as_csv, order_row
from connector.console.pages import act, earned, order, purchases, resource, search, today, what_if
from connector.console.pages.visit import NotFoundError, Page, Visit
from connector.console.read_model.database import ReadModel
from connector.console.read_model.follower import Follower
from connector.console.reading import Reader
from connector.console.refusals import Refusals
from connector.console.rendering import templates
from connector.errors import UnavailableError, UsageError, redact
from connector.live.store import NoStoreError
from connector.logs import get_logger
from connector.settings import Settings
from decision_engine.schema.calendar import Instant

_PAGES: dict[str, tuple[str, Callable[[Visit], Page]]] = {
    "": ("today.html", today.show),
    "resources": ("resources.html", search.resources),
    "resource": ("resource.html", resource.show),
    "orders": ("orders.html", search.orders),
    "order": ("order.html", order.show),
    "expedite": ("expedite.html", purchases.expedite),
    "suppliers": ("suppliers.html", purchases.suppliers),
    "earned": ("earned.html", earned.show),
    "act": ("act.html", act.show),
    "what-if": ("what_if.html", what_if.show),
}
_LONGEST_FIELD = 1000
_FIRST_LOOK_SECONDS = 5
_ROWS_A_TURN = 500

_T = TypeVar("_T")


class Site:
    def __init__(self, settings: Settings, read_model: ReadModel, follower: Follower) -> None:
        self._read_model, self._follower = read_model, follower
        # A catalogue of its own, so that no page is behind the store.
        self._in_force, self._reader = InForce(settings), Reader(settings)
        self._refusals = Refusals(settings.bus)
        self._templates, self._log = templates(), get_logger()
        # However many people look, the store serves one page at a time.
        self._turn = Lock()

    def file(self, name: str) -> str:
        return self._templates.get_template(name).render()

    def page(self, path: str, fields: Mapping[str, str], **more: object) -> tuple[int, str]:
        """The status, and the HTML. ``more`` is for its template."""
        return self._answer(path, lambda: self._shown(path, fields, more))

    def now(self) -> Instant:
        return self._read_model.now()

    def download(self, path: str, fields: Mapping[str, str]) -> tuple[int, Iterator[bytes] | str]:
        """The status, and a list as CSV; or else the HTML of what is wrong."""
        status, found = self._answer(path, lambda: self._listed(path, fields))
        if isinstance(found, str):
            return status, found
        if self._follower.unread:  # a file cannot warn that it is incomplete, as a page does
            advice = "The console is still reading the store. Try again shortly."
            return 503, self.problem(path, "This list is not complete yet", advice)
        return status, self._streamed(found, fields)

    def _answer(self, path: str, make: Callable[[], _T]) -> tuple[int, _T | str]:
        self._follower.has_looked.wait(_FIRST_LOOK_SECONDS)
        try:
            with self._turn:
                if trouble := self._follower.trouble:  # spares each visitor the wait for a timeout
                    return 503, self._outage(path, trouble)
                if self._follower.is_starting:
                    advice = "It is checking its cache. This page comes back by itself."
                    return 503, self.problem(path, "The console is starting", advice)
                if self._reader.is_open:  # the server may have dropped it since the last page
                    with suppress(UnavailableError):
                        return 200, make()
                return 200, make()
        except NotFoundError as error:
            return 404, self.problem(path, *error.args)
        except (UnavailableError, UsageError) as error:
            return 503, self._outage(path, error)
        except Exception:
            self._log.exception("a page failed", page=path)
            advice = "Try again. If it stays so, report the error that is in the console's log."
            return 500, self.problem(path, "This page failed", advice)

    def _shown(self, path: str, fields: Mapping[str, str], more: Page) -> str:
        if path not in _PAGES:
            raise NotFoundError("There is no such page", "Choose one above, or search.")
        template, show = _PAGES[path]
        with self._visit(fields) as visit:
            page = show(visit)
        return self.render(template, path, page | more)

    def _listed(self, path: str, fields: Mapping[str, str]) -> Download:
        if path not in DOWNLOADS:
            raise NotFoundError("There is no such list", "Each list has a link to its CSV.")
        with self._visit(fields) as visit:
            return DOWNLOADS[path](visit)

    def _streamed(self, download: Download, fields: Mapping[str, str]) -> Iterator[bytes]:
        """Pages get their turn between its pieces."""
        # Without the mark, Excel assumes a code page.
        yield codecs.BOM_UTF8 + as_csv([download.columns, *download.rows[:MOST_ROWS]])
        keys = download.keys[:MOST_ROWS]
        for start in range(0, len(keys), _ROWS_A_TURN):
            with self._turn, self._visit(fields) as visit:
                lines = visit.lines(keys[start : start + _ROWS_A_TURN])
                piece = as_csv(order_row(visit, line) for line in lines)
            yield piece
        if len(download.rows) + len(download.keys) > MOST_ROWS:
            yield as_csv([[f"The list goes on. Only its first {MOST_ROWS} rows are here."]])

    @contextmanager
    def _visit(self, fields: Mapping[str, str]) -> Iterator[Visit]:
        cut = {name: text[:_LONGEST_FIELD] for name, text in fields.items()}
        with self._reader.opened() as store:
            self._in_force.follow(store)
            settings, deciding = self._in_force.settings, self._in_force.deciding
            now = self._read_model.now()
            yield Visit(settings, deciding, store, self._read_model, self._refusals, now, cut)

    def _outage(self, path: str, error: Exception) -> str:
        if isinstance(error, NoStoreError):
            heading = "There is no store yet"
            advice = "Start atp serve with the same settings, or correct store.url."
        elif isinstance(error, sqlite3.Error):  # the store's own failures are never of this kind
            heading = "The console cannot write its temporary file"
            advice = "Make room in the temporary folder, or name another in TMPDIR."
        else:
            heading = "The store cannot be read"
            advice = "Ask whoever runs the sidecar to look at it; atp check names the fault."
        advice += " This page comes back by itself."
        return self.problem(path, heading, advice, redact(str(error)))

    def problem(self, path: str, heading: str, advice: str, cause: str = "") -> str:
        page = {"heading": heading, "advice": advice, "cause": cause}
        return self.render("problem.html", path, page)

    def render(self, template: str, path: str, page: Page) -> str:
        read_model = self._read_model
        return self._templates.get_template(template).render(
            page,
            path=path,
            settings=self._in_force.settings,
            now=read_model.now(),
            today=read_model.today(),
            recent_days=read_model.recent_days,
            follower=self._follower,
        )

    def close(self) -> None:
        with self._turn:
            self._reader.close()
