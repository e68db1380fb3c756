"""Systems in whose exports a header means something else than usual, or is too bare to tell."""

from connector.files.columns.names import plain

# The headers that give a system away, and then HEADER=FIELD. No field passes the column over.
_DIALECTS = {
    # Shopify
    "lineitem_sku lineitem_qty": """
        name=order cancelled_at=order_cancelled discount_amount=order_discount subtotal= total=
        taxes= shipping= lineitem_name=description
    """,
    # Amazon, whose item-price is for all units of the line
    "item_price item_tax purchase_date": """
        item_price=total_before_discount item_promotion_discount=discount_amount
    """,
    "item_price amazon_order_id": """
        item_price=total_before_discount item_promotion_discount=discount_amount
    """,
    # Magento
    "qty_ordered row_total": """
        sku=resource item_id= product_id= row_total=total_before_discount name=description
        base_cost=unit_cost parent_item_id=part_of
    """,
    # WooCommerce, by Advanced Order Export
    "item_cost order_no order_status": """
        item_cost=unit_price item_no= product_id= discount_amount= cart_discount_amount=
        order_line_w_o_tax=line_total order_line_total= order_line_tax=
    """,
    # Etsy
    "listing_id sale_date item_total": """
        item_total=total_before_discount discount_amount=order_discount
    """,
    # eBay
    "sold_for custom_label": "custom_label=resource item_no= total_price=",
    # PrestaShop, whose prices are after the reductions
    "id_order product_reference product_qty": """
        id_order=order id_customer=customer date_add=time product_reference=resource product_id=
        product_price= original_wholesale_price=unit_cost
    """,
    # Business Central
    "document_no no type": "no=resource",
    "sell_to_customer_no no qty": "no=resource",
    "belegnr nr art": "nr=resource",
    # Dynamics 365 Finance and Operations
    "ordered_sales_qty item_no": "item_no=resource line_discount_amount=unit_discount",
    # SAP Business One, whose price is after the discount
    "item_code disc_prcnt": "price=unit_price",
    # Odoo
    "price_unit product_uom_qty": "state=status price_total=total_with_tax",
    # Xero, whose due date is that of payment
    "inventory_item_code unit_amount": """
        due_date= total= tax_total= discount=discount_percent contact_name=customer
    """,
}
_BY_SIGNS = [
    (
        {plain(sign) for sign in signs.split()},
        {plain(pair.partition("=")[0]): pair.partition("=")[2] for pair in meanings.split()},
    )
    for signs, meanings in _DIALECTS.items()
]


def dialect_of(names: set[str]) -> dict[str, str]:
    """The field of each plain header that has a meaning of its own among these."""
    return next((meanings for signs, meanings in _BY_SIGNS if signs <= names), {})
