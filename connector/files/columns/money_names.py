"""The kinds of columns of money, and what a header says about tax and units."""

import re

from connector.files.columns.names import NAMES

PRICES = ("unit_price", "list_price", "pack_price")
TOTALS = ("line_total", "amount", "total_before_discount", "total_with_tax")
DISCOUNTS = (
    *("discount", "discount_percent", "discount_share"),
    *("discount_amount", "unit_discount", "order_discount"),
)
COSTS = (
    *("line_cost", "profit", "unit_cost", "cost"),
    *("unit_profit", "margin", "margin_percent", "margin_share"),
)

MONEY = NAMES["money"]

_TAX = r"(sales[ _]?)?(vat|tax(es)?|gst|mwst|ust|steuer|tva|iva|btw|moms)\.?"
_WITH = (
    rf"(in[ck]l?(\.|uding|usive)?|with|after|con|mit)[ _]*{_TAX}|brutto|ttc\b|ivato|iva incl\w+"
    r"|tax[ _]incl(\.|uded)?"
)
_WITHOUT = (
    rf"(ex[ck]?l?(\.|uding|usive)?|without|w/o|before|pre|sin|senza|ohne|zzgl\.?)[ _-]*{_TAX}"
    r"|netto|(?<![a-z])(ht|net|neto|untaxed)(?![a-z])|hors taxes?|tax[ _]excl(\.|uded)?"
)
WITH_TAX = re.compile(_WITH, re.IGNORECASE)
WITHOUT_TAX = re.compile(_WITHOUT, re.IGNORECASE)
TAX_WORDS = re.compile(f"{_WITH}|{_WITHOUT}", re.IGNORECASE)
PER_MANY = re.compile(
    r"(?:per|pro|je|par|por|/)[ _]?(10+|1[ ,.]000)(?![\d,.])( ?(pcs|pieces|units|stk|stück))?",
    re.IGNORECASE,
)
LOOKS_LIKE_MONEY = re.compile(
    r"pri[cjx]|preis|pre[cç]i?o|prezzo|amount|amt|total|value|revenue|sales$|cost|co[uû]t\b|profit"
    r"|margin|marge|discount|rebate|surcharge|refund|betrag|wert|umsatz|kosten|rabatt|zuschlag"
    r"|mark-?up|markdown|commission|allowance|reduction|charges?$"
    r"|skonto|montant|remise|import[eo]|descuento|sconto|bedrag|korting|\b(tax|vat|fee)\b|[$€£]",
    re.IGNORECASE,
)
