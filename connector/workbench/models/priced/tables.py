"""The factors of each selling period, and the price ladders of the next delivery dates."""

from connector.workbench.models.entry import TextTable
from decision_engine.models.priced.settings import PricedSettings
from decision_engine.models.priced.shapes import Factors, Pricing, Rung
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.plans import Plan


def tables(plan: Plan, settings: PricedSettings, calendar: Calendar) -> list[TextTable]:
    pricing: Pricing = plan.parameters
    ahead = f"{calendar.period.capitalize()}s ahead"
    columns = ["Delivery", "Capacity", ahead, "Price", "Expected sales", "Largest discount"]
    if settings.dealer:
        columns += ["Dealer's least resale price", "Largest commission"]
    rows = [
        ("", "", *_cells(rung))
        if row
        else (str(each.date), f"{each.capacity:,.10g}", *_cells(rung))
        for each in pricing.ladders
        for row, rung in enumerate(each.rungs)
    ]
    ladders = TextTable("Price ladders, if demand runs to its mean", columns, rows)
    if not isinstance(pricing, Factors):
        return [ladders]
    factors = [
        (str(pricing.stages - 1 - stage), f"{stocking:,.7g}", f"{pricing.earning[stage]:,.7g}")
        for stage, stocking in enumerate(pricing.stocking)
    ]
    title = f"With C left, the price is (z / C)^(1 / {pricing.elasticity:g})"
    return [TextTable(title, (ahead, "Stocking factor z", "Revenue factor r"), factors), ladders]


def _cells(rung: Rung) -> list[str]:
    dealer = (rung.min_resale_price, rung.max_commission)
    return [
        str(rung.lead_time),
        f"{rung.price:,.10g}",
        f"{rung.expected_sales:,.7g}",
        f"{rung.max_discount:.0%}",
        *(f"{each:,.7g}" for each in dealer if each is not None),
    ]
