"""A sale line that draws on a blanket agreement, of the module ``sale_blanket_agreement``.

Tryton keeps the balance. The agreement is told with each call-off, as repeating it changes nothing.
"""

from datetime import date, timedelta
from zlib import crc32

from trytond.exceptions import UserError
from trytond.modules.product import round_price
from trytond.pool import Pool

from .facts import IN_FORCE, base_price, due_day, in_base_unit
from .values import Message, Record, as_name, dumps, exact

_IF_OPEN_ENDED = timedelta(days=3650)  # the sidecar wants a last day


def _is_call_off(line: Record) -> bool:
    """Tryton lets a sale go past its agreement, or name another price. That is a plain order."""
    agreed = getattr(line, "blanket_agreement_line", None)
    if not (agreed and agreed.quantity and agreed.product == line.product):
        return False
    agreement, sale = agreed.blanket_agreement, line.sale
    if agreement.state != "running" or due_day(line) > _last_day(agreement):
        return False
    price = round_price(agreed.unit.compute_price(agreed.unit, agreed.unit_price, line.unit))
    if (line.unit_price, sale.currency) != (price, agreement.currency):
        return False
    drawn = {line, *(each for each in agreed.sale_lines if each.sale.state in IN_FORCE)}
    sizes = (each.quantity_for_blanket_agreement(agreed, round=False) for each in drawn)
    return exact(sum(size for size in sizes if size > 0)) <= exact(agreed.quantity)


def call_off_terms(line: Record, resource: Record) -> Message:
    """Also tells the agreement, which goes out ahead of the call-off."""
    if not _is_call_off(line):
        return {}
    agreed = line.blanket_agreement_line
    agreement = agreed.blanket_agreement
    try:
        price = base_price(agreed, agreement, agreement.from_date)
    except UserError:  # its currency had no rate yet
        return {}
    terms = {"quantity": in_base_unit(agreed, agreed.quantity), "unit_price": price}
    terms |= {"customer": agreement.customer.code, "until": _last_day(agreement)}
    # The sidecar takes no other terms under a name that it knows.
    version = crc32(dumps(terms).encode())
    name = f"agreement-{as_name(agreement.number, agreement.id)}/{agreed.id}-{version:08x}"
    blanket = {"resource": resource.name, "order": name, "blanket": True, **terms}
    Pool().get("atp.event").of("order.arrived", blanket).save()
    return {"against": name}


def _last_day(agreement: Record) -> date:
    return min(agreement.to_date or date.max, agreement.from_date + _IF_OPEN_ENDED)
