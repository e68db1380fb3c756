"""What exports call their columns of money. The values then show how each is meant."""

import re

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

# As in ``Layout.names``. The vague ones are amount, discount, cost, margin and tax.
MONEY = {
    "unit_price": """
        net_price net_unit_price unit_price_excl_vat netpr nettopreis
        > price_each price_per_unit sales_price selling_price unit_selling_price item_price
          lineitem_price einzelpreis stückpreis verkaufspreis prix_unitaire precio_unitario
          prezzo_unitario
        > price preis prix precio prezzo prijs > price_unit
        > final_price discounted_price price_after_discount unit_net_price prix_net precio_neto
          prezzo_netto nettoprijs
        > unit_amount unit_sales_price sale_price sell_price sold_for price_per_item piece_price
          price_per_piece e_preis vk_preis vk pu prix_de_vente precio_de_venta preço_unitário
          valor_unitário stukprijs eenheidsprijs prijs_per_stuk verkoopprijs cena_jednostkowa
          styckpris enhetspris à_pris
        > rate preço cena pris bruttopreis
    """,
    "list_price": """
        unit_list_price gross_price regular_price original_price price_before_discount price_bef_di
        listenpreis prix_catalogue precio_de_lista prezzo_di_listino
    """,
    "pack_price": """
        case_price box_price carton_price price_per_pack price_per_case price_per_box packungspreis
        gebindepreis kartonpreis preis_pro_packung preis_je_vpe prix_du_colis precio_por_caja
    """,
    "price_per": """
        pricing_unit price_qty sales_price_qty price_base price_basis price_base_qty per
        condition_pricing_unit kpein peinh preiseinheit pe preis_pro preis_je unité_de_prix
        unidad_de_precio unità_di_prezzo prijseenheid per_qty price_per_qty price_unit_qty
        price_uom_qty pricing_qty net_price_qty
    """,
    "pack_size": """
        pieces_per_pack units_per_pack items_per_pack qty_per_pack pcs_per_pack pack_qty case_pack
        case_size units_per_case pieces_per_case qty_per_case units_per_box pieces_per_box
        pieces_per_carton units_per_carton qty_per_unit_of_measure num_per_msr vpe
        verpackungseinheit packungsgröße gebindegröße stück_pro_packung stück_je_vpe
        stück_pro_karton colisage unidades_por_caja pezzi_per_confezione stuks_per_doos
    """,
    "pack_count": "",
    "line_total": """
        net_value net_amount netwr nettowert net_sales net_total net_revenue net_line_amount
        line_net_amount nettobetrag nettoumsatz nettosumme montant_net valeur_nette importe_neto
        valor_neto importo_netto imponibile valor_líquido nettobedrag wartość_netto
        > line_amount line_value extended_price total_price revenue gesamtpreis umsatz
        > extended_amount ext_price ext_amount extension item_total line_price line_sum
          price_subtotal sales_amount sales_value total_line_amount positionswert positionssumme
          positionsbetrag zeilenbetrag zeilensumme g_preis total_ligne montant_ligne prix_total
          total_línea importe_línea precio_total totale_riga importo_riga prezzo_totale
          regelbedrag regeltotaal radbelopp
    """,
    "amount": """
        sales total total_amount total_sales total_revenue total_value value subtotal turnover
        gross_amount gross_value gross_total price_total betrag wert summe gesamt gesamtbetrag
        gesamtwert erlös montant montant_total sous_total chiffre_daffaires ventes importe
        importe_total ventas monto importo totale valore valor valor_total bedrag totaal omzet
        subtotaal wartość kwota belopp beløb summa sale total_sale sale_amount order_value
    """,
    "total_before_discount": "gross_sales gross_revenue amount_before_discount",
    "total_with_tax": "bruttobetrag bruttowert bruttosumme bruttoumsatz brutto g_total",
    "discount": """
        line_discount discounts disc discount_rate discount_pct discount_percentage disc_pct
        disc_percent disc_prcnt line_discount_percent line_discount_percentage unit_price_discount
        unit_price_discount_pct rabatt rabatt_prozent rabattsatz zeilenrabatt positionsrabatt
        nachlass remise taux_de_remise descuento dto sconto desconto korting kortingspercentage
        rabat discount_applied discount_given trade_discount customer_discount volume_discount
        promo_discount special_discount off percent_off pct_off
    """,
    "discount_percent": "",
    "discount_share": "",
    "discount_amount": """
        lineitem_discount line_discount_amount discount_value disc_amount discount_amt
        total_discount discount_total promotion_discount rabattbetrag zeilenrabattbetrag
        montant_remise importe_descuento importo_sconto kortingsbedrag
    """,
    "unit_discount": "discount_per_unit unit_discount_amount rabatt_pro_stück",
    "order_discount": "order_discount_amount cart_discount cart_discount_amount",
    "line_cost": """
        total_cost cost_total extended_cost ext_cost cost_amount cost_value total_product_cost
        wavwr wareneinsatz einstandswert gesamtkosten coût_total coste_total costo_total
        costo_totale
    """,
    "profit": """
        gross_profit line_profit total_profit net_profit profit_amount margin_amount grss_profit
        deckungsbeitrag rohertrag rohgewinn gewinn db bénéfice beneficio ganancia utilidad
        profitto utile lucro winst brutowinst zysk order_profit_per_order operating_profit
        contribution
    """,
    "unit_cost": """
        cost_price cost_per_unit cost_per_item cost_each unit_cost_price standard_cost std_cost
        average_cost purchase_price buy_price stock_price einstandspreis einkaufspreis ek_preis ek
        stückkosten coût_unitaire prix_de_revient prix_dachat coste_unitario costo_unitario
        precio_de_coste precio_de_costo custo_unitário kostprijs inkoopprijs
    """,
    "cost": """
        costs cogs cost_of_goods cost_of_goods_sold cost_of_sales kosten selbstkosten coût coste
        costo custo koszt landed_cost variable_cost
    """,
    "unit_profit": "unit_margin profit_per_unit margin_per_unit stückdeckungsbeitrag",
    "margin": """
        gross_margin profit_margin contribution_margin margin_pct margin_rate margin_percentage
        gross_margin_percent gross_margin_percentage gross_profit_percent profit_ratio
        profit_percent gp gm marge marge_brute taux_de_marque margen margine margem marża
    """,
    "margin_percent": "",
    "margin_share": "",
    "tax": """
        taxes vat gst sales_tax tax_amount vat_amount tax_amt total_tax total_tax_amount tax_total
        vat_sum mwsbp mwst ust steuer steuerbetrag mwst_betrag umsatzsteuer mehrwertsteuer tva
        montant_tva iva importe_iva impuesto impuestos btw btw_bedrag moms
    """,
    "tax_rate": """
        vat_rate tax_percent vat_percent vat_prcnt tax_pct steuersatz mwst_satz ust_satz taux_tva
        taux_de_tva tipo_iva aliquota_iva btw_percentage stawka_vat
    """,
    "shipping": """
        shipping_cost shipping_amount shipping_price shipping_fee shipping_and_handling freight
        postage versandkosten fracht frais_de_port
    """,
}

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
