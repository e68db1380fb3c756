"""A product's plan as tables: what each part costs it, and what each way is expected to sell."""

from connector.figures import percent
from connector.workbench.models.entry import TextTable
from decision_engine.models.product.plan import ProductPlan


def product_tables(plan: ProductPlan) -> list[TextTable]:
    parts = [
        (each.resource, f"{each.bid_price:,.2f}", percent(each.missing), f"{each.pressure:,.2f}")
        for each in plan.parts
    ]
    columns = ("Part", "Bid price a unit of the product", "Not there in time", "Margin it takes")
    sales = [(way, f"{units:,.2f}") for way, units in plan.sales.items()]
    return [
        TextTable("Parts over the window, the most pressing first", columns, parts),
        TextTable("Expected sales over the window", ("Way", "Units"), sales),
    ]
