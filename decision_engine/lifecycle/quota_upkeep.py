"""Keeping the count of quotas in step with the days and the settings."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from decision_engine.ledger.orders import Order
from decision_engine.ledger.quota_use import QuotaUse, brought_up
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.quotas import indexed
from decision_engine.schema.values import ZERO, tidy


def bring_up(txn: Transaction[Any]) -> bool:
    """Whether anything was to be done. A quota that is new or changed counts the open orders."""
    quotas, use = indexed(txn.settings.quotas), txn.quota_use
    stop = txn.calendar.first_day(txn.period + txn.plant.planning.window)
    if use and use.today == txn.today and use.digest == quotas.digest and use.stop == stop:
        return False
    txn.quota_use = new = brought_up(use, quotas, txn.today, stop, _book(txn)) if quotas else None
    if use and new and use.digest == new.digest and _kept_for(use) != _kept_for(new):
        txn.request_plan()  # a minimum was released, or has come into the window
    return True


def _kept_for(use: QuotaUse) -> dict[Day, Decimal]:
    return {end: units for end, units in use.unmet.items() if units}


def _book(txn: Transaction[Any]) -> Iterator[Order]:
    yield from (x for x in txn.records.open_book().orders.values() if x.expires > txn.now)


def warn_if_short(txn: Transaction[Any]) -> None:
    """Once for each period that becomes the first which supply does not cover."""
    allowances = txn.allowances()
    if allowances is None or txn.snapshot is None or txn.ledger.doubt:
        return
    use, end = allowances.use, allowances.first_short()
    if end and end != use.short_by:
        kept = tidy(allowances.kept().get(end, ZERO))
        txn.warnings.append(
            f"supply covers {kept:f} of the {use.unmet[end]:f} that "
            f"quotas keep for the period to {iso(end)}, so the minimums shrink in proportion"
        )
    txn.quota_use = use._replace(short_by=end)
