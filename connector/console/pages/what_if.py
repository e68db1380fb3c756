"""What if: the answer that an order would get now."""

from decimal import Decimal

from connector.console.pages import words
from connector.console.pages.visit import Page, Visit
from connector.console.read_model import queries
from connector.live.application.enquiry import Enquiry
from decision_engine import RefusalError

_LABELS = {
    "resource": "Item",
    "quantity": "Quantity",
    "unit_price": "Unit price",
    "due": "Wanted on",
    "customer": "Customer",
    "class": "Class",
}
_SUGGESTIONS = 50


def show(visit: Visit) -> Page:
    form = {name: visit.field(name).strip() for name in _LABELS}
    if visit.settings.plant.knows(visit.field("resource")) and not _is_known(
        visit, form["resource"]
    ):
        form["resource"] = visit.field("resource")  # a name may end in a space
    if visit.field("customer") in visit.settings.plant.customers:
        form["customer"] = visit.field("customer")
    page = {
        "form": form,
        "labels": _LABELS,
        "items": [each.name for each in queries.resources(visit.read_model, _SUGGESTIONS).rows],
        "answer": None,
        "fault": None,
    }
    if not form["quantity"]:
        return page
    try:
        return page | _answered(visit, form)
    except RefusalError as error:
        key, _, text = str(error).partition(": ")
        return page | {"fault": (key, f"{_LABELS[key]}: {text}" if key in _LABELS else str(error))}


def _is_known(visit: Visit, name: str) -> bool:
    """With ``[defaults]`` the engine takes any name, and a slip would read as no supply."""
    settings = visit.settings
    is_listed = name in settings.plant.resources or name in settings.plant.products
    return is_listed or (settings.plant.knows(name) and visit.store.load(name) is not None)


def _answered(visit: Visit, form: dict[str, str]) -> Page:
    resource = form["resource"]
    if not _is_known(visit, resource):
        raise RefusalError("resource: none has this name; pick one from the list of resources")
    terms = {name: text for name, text in form.items() if text}
    answer = policy = Enquiry(visit.settings.plant, visit.store, visit.now).quote(resource, terms)
    if "advice" in answer:
        policy = Enquiry(visit.deciding, visit.store, visit.now).quote(resource, terms)
    why = list(words.why(answer, Decimal(form["quantity"]), is_past=False))
    return {"answer": answer, "why": why, "policy": policy}
