"""One history in the layouts of well-known systems. None needs an option."""

from decimal import Decimal

import pytest

from tests.support.exports import COST, ITEMS, LINES, NET, STANDING, of_order, once, table

# Each entry is HEADER=FIGURE, where the figure is a line's, one of these, or else a fixed text.
FIGURES = {
    "name": lambda x: f"Steel {x.item.lower()}",
    "place": lambda x: x.position // 10,
    "row": lambda x: 500 + LINES.index(x),
    "item_id": lambda x: 900 + sorted(ITEMS).index(x.item),
    "us_day": lambda x: f"{x.day:%m/%d/%y}",
    "next_year": lambda x: x.day.replace(year=2028),
    "share": lambda x: Decimal(x.percent) / 100,
    "net_price": lambda x: x.net / x.quantity,
    "price_100": lambda x: x.price * 100,
    "minus_off": lambda x: -x.off,
    "with_tax": lambda x: x.net + x.tax,
    "gross_with_tax": lambda x: x.gross + x.tax,
    "profit": lambda x: x.net - x.cost,
    "margin": lambda x: round(1 - x.cost / x.net, 2),
    "order_net": lambda x: of_order(x, "net"),
    "order_paid": lambda x: of_order(x, "net") + of_order(x, "tax") + 5,
    "order_off": lambda x: of_order(x, "off"),
    "status": lambda x: "Cancelled" if x.is_cancelled else "Shipped",
    "flag": lambda x: "Y" if x.is_cancelled else "N",
    "cancelled_at": lambda x: f"{x.day} 18:00:00 +0100" * x.is_cancelled,
    "price_with_tax": lambda x: (x.net + x.tax) / x.quantity,
    "dollars": lambda x: f"${x.net / x.quantity:.4f}",
    "ebay_day": lambda x: f"{x.day:%b-%d-%y}",
    "cancelled_units": lambda x: x.quantity * x.is_cancelled,
}
SYSTEMS = {
    "Amazon": (
        "amazon-order-id=order|merchant-order-id=|purchase-date=day|order-status=status"
        "|product-name=name|sku=item|asin=item_id|item-status=status|quantity=quantity|currency=USD"
        "|item-price=gross|item-tax=tax|shipping-price=4.99|item-promotion-discount=off"
        "|ship-promotion-discount=|order-item-id=row",
        STANDING,
    ),
    "Magento": (
        "item_id=row|order_id=order|parent_item_id=|created_at=day|product_id=item_id|sku=item"
        "|name=name|qty_canceled=cancelled_units|qty_ordered=quantity|price=price"
        "|original_price=price|tax_percent=19|tax_amount=tax|discount_percent=percent"
        "|discount_amount=off|row_total=gross|row_total_incl_tax=gross_with_tax",
        STANDING,
    ),
    "WooCommerce": (
        "Order Number=order|Order Status=status|Order Date=day|Cart Discount Amount=order_off"
        "|Order Subtotal Amount=order_net|Order Total Amount=order_paid|SKU=item|Item #=place"
        "|Item Name=name|Quantity (- Refund)=quantity|Item Cost=net_price"
        "|Discount Amount=order_off",
        STANDING,
    ),
    "Shopify": (
        "Name=order|Financial Status=^paid|Currency=^EUR|Subtotal=^order_net|Shipping=^5"
        "|Total=^order_paid|Discount Amount=^order_off|Created at=day|Lineitem quantity=quantity"
        "|Lineitem name=name|Lineitem price=price|Lineitem sku=item|Cancelled at=^cancelled_at"
        "|Lineitem discount=0",
        STANDING,
    ),
    "Etsy": (
        "Sale Date=us_day|Item Name=name|Buyer=customer|Quantity=quantity|Price=price"
        "|Discount Amount=^order_off|Order Shipping=^5|Order Sales Tax=0|Item Total=gross"
        "|Currency=USD|Transaction ID=row|Listing ID=item_id|Order ID=order|SKU=item",
        NET,
    ),
    "Square": (
        "Date=day|Time=08:12:44|Category=Parts|Item=name|Qty=quantity|Price Point Name=Regular"
        "|SKU=item|Gross Sales=gross|Discounts=minus_off|Net Sales=net|Tax=tax"
        "|Transaction ID=order|Event Type=Payment|Customer ID=customer|Unit=ea|Count=quantity",
        NET,
    ),
    "Xero": (
        "*ContactName=customer|*InvoiceNumber=order|Reference=|*InvoiceDate=day|*DueDate=next_year"
        "|Total=order_paid|InvoiceAmountDue=order_paid|InventoryItemCode=item|*Description=name"
        "|*Quantity=quantity|*UnitAmount=price|Discount=percent|LineAmount=net|TaxAmount=tax"
        "|Currency=GBP|Type=Sales invoice|Status=Paid",
        NET,
    ),
    "Business Central": (
        "Document Type=Order|Document No.=order|Line No.=position|Type=Item|No.=item"
        "|Description=name|Posting Date=day|Quantity=quantity|Qty. per Unit of Measure=1"
        "|Unit Price=price|Unit Cost=unit_cost|Line Discount %=percent|Line Discount Amount=off"
        "|Line Amount=net|Amount Including VAT=with_tax",
        NET,
    ),
    "Dynamics 365": (
        "SALESORDERNUMBER=order|ORDERCREATIONDATETIME=day|ITEMNUMBER=item|LINEDESCRIPTION=name"
        "|ORDEREDSALESQUANTITY=quantity|SALESPRICE=price_100|SALESPRICEQUANTITY=100"
        "|LINEDISCOUNTPERCENTAGE=percent|LINEDISCOUNTAMOUNT=0|LINEAMOUNT=net"
        "|SALESORDERLINESTATUS=status",
        STANDING,
    ),
    "SAP Business One": (
        "DocEntry=order|DocNum=order|DocDate=day|CardCode=customer|CANCELED=flag|ItemCode=item"
        "|Dscription=name|Quantity=quantity|Price=net_price|DiscPrcnt=percent|DocTotal=order_paid",
        STANDING,
    ),
    "Odoo": (
        "Order Reference=^order|Order Date=^day|Customer=^customer|Status=^status|Total=^order_paid"
        "|Order Lines/Product=item|Order Lines/Quantity=quantity|Order Lines/Unit Price=price"
        "|Order Lines/Discount (%)=percent|Order Lines/Subtotal=net|Order Lines/Total=with_tax",
        STANDING,
    ),
    "ERPNext": (
        "Item Code=item|Item Name=name|Item Group=Parts|Description=name|Quantity=quantity|UOM=Nos"
        "|Rate=net_price|Amount=net|Sales Order=order|Transaction Date=day|Customer=customer"
        "|Customer Name=customer|Customer Group=Commercial|Territory=North|Project="
        "|Delivered Quantity=0|Billed Amount=0|Company=Works",
        NET,
    ),
    "PrestaShop": (
        "id_order_detail=row|id_order=order|id_customer=customer|date_add=day|product_id=item_id"
        "|product_attribute_id=0|product_name=name|product_quantity=quantity"
        "|product_quantity_in_stock=1|product_quantity_refunded=0|product_price=price"
        "|reduction_percent=percent|reduction_amount=0|product_reference=item|tax_rate=19"
        "|total_price_tax_incl=with_tax|total_price_tax_excl=net|unit_price_tax_incl=price_with_tax"
        "|unit_price_tax_excl=net_price|total_shipping_price_tax_excl=0|purchase_supplier_price=0"
        "|original_product_price=price|original_wholesale_price=unit_cost",
        NET,
    ),
    "eBay": (
        "Sales Record Number=order|Order Number=order|Buyer Username=customer|Item Number=item_id"
        "|Item Title=name|Custom Label=item|Quantity=quantity|Sold For=dollars"
        "|Shipping And Handling=^$5.00|Seller Collected Tax=$0.00|Total Price=^order_paid"
        "|Sale Date=ebay_day|Paid On Date=ebay_day|Ship By Date=ebay_day|Transaction ID=row",
        NET,
    ),
    "DataCo": (
        "Benefit per order=profit|Sales per customer=net|Customer Id=customer"
        "|order date (DateOrders)=us_day|Order Id=order|Order Item Discount=off"
        "|Order Item Discount Rate=share|Order Item Id=row|Order Item Product Price=price"
        "|Order Item Profit Ratio=margin|Order Item Quantity=quantity|Sales=gross"
        "|Order Item Total=net|Order Profit Per Order=profit|Product Name=item|Product Price=price",
        NET,
    ),
}
WITH_COSTS = ("Business Central", "PrestaShop", "DataCo")


def figure(name):
    """With a ^, only on an order's first line."""
    if name.startswith("^"):
        return lambda x: once(x, figure(name[1:])(x))
    return FIGURES.get(name) or (lambda x: getattr(x, name, name))


def written(layout):
    return table({pair.split("=")[0]: figure(pair.split("=")[1]) for pair in layout.split("|")})


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_systems_export_gives_its_net_revenue(orders, system):
    layout, revenue = SYSTEMS[system]
    reading = orders(written(layout))
    lines = [line for line in LINES if revenue == NET or not line.is_cancelled]
    assert reading.totals.revenue == revenue
    assert reading.totals.cost == (COST if system in WITH_COSTS else None)
    assert [
        (x.order_number, x.resource, x.time.date(), x.quantity, x.due) for x in reading.rows
    ] == [(str(x.order), x.item, x.day, x.quantity, None) for x in lines]


def test_ebays_order_summaries_and_footer_are_no_lines(orders):
    header, *lines = written(SYSTEMS["eBay"][0]).splitlines()
    summary = "7000,7000,K0,,,,3,$30.00,$5.00,$0.00,$35.00,Jan-13-27,Jan-13-27,,"
    footer = ["", "32,record(s) downloaded,from Jan-13-27 to Feb-08-27", "Seller ID : works"]
    totals = orders("\n".join(["", header, "," * 14, summary, *lines, *footer, ""])).totals
    assert (totals.revenue, totals.lines, totals.currency) == (NET, len(LINES), "$")
