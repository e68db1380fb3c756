"""The fields of each kind of file, and what ERPs call them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from connector.files.columns.money_names import MONEY

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "#": "no", "№": "no"})
_NUMBER = re.compile(r"(number|nummer|num|nbr|nr)$")


@lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """A header without case, accents, spaces and punctuation, and with one word for "number"."""
    text = unicodedata.normalize("NFC", header).casefold().translate(_UMLAUTS)
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text)))
    return _NUMBER.sub("no", letters).replace("quantity", "qty")


@dataclass(frozen=True, eq=False)
class Layout:
    kind: str
    prefix: str  # of its fields in --columns
    when: str  # the field that dates a row
    event: str  # the type of event that holds such rows
    sheets: str  # a pattern for the name of a sheet that holds them
    # A field's names, in ranks divided by ">". Two columns of the best rank present compete.
    names: dict[str, str]
    required: tuple[str, ...]
    several: tuple[str, ...] = ()  # fields of which all columns are looked at
    any_one: tuple[str, ...] = ("customer", "description", "unit")  # or just the first

    @cached_property
    def ranks(self) -> dict[str, tuple[str, int]]:
        """The field and rank of each plain name. Our own name for a field comes first."""
        return {
            plain(name): (field, rank)
            for field, names in self.names.items()
            for rank, group in enumerate([field, *names.split(">")])
            for name in group.split()
        }


_RESOURCE = """
    sku stock_code item_code item_no item_id product_code product_no product_id part_no part_code
    part_id material_no material_code material_id matnr article_no article_code article_id
    inventory_id inventory_item_id resource_id lineitem_sku artikel_nr art_nr artikelcode
    code_article code_produit codice_articolo codigo_articulo
    > item product material article part artikel produkt produit articulo producto articolo
    > item_name product_name
    > inventory_item_code product_sku item_sku variant_sku seller_sku internal_reference
      product_internal_reference product_reference product_key product_card_id default_code
      stock_item_id stock_no produkt_nr référence_article référence_produit réf_article
      código_producto código_de_producto código_de_artículo código_produto codice_prodotto
      kod_produktu
    > product_service référence referencia produto prodotto towar
"""
ITEM_NAMES = ("itemname", "productname")
PACK_COUNTS = ("packs", "cases", "cartons", "boxes", "kartons", "colis", "cajas")
_QUANTITY = "units pieces menge anzahl stück stückzahl quantité qté cantidad quantità aantal"

ORDERS = Layout(
    kind="order",
    prefix="",
    when="time",
    event="order.arrived",
    sheets="(sales ?)?orders?( ?lines)?|sales|auftr(ag|äge)|commandes?",
    names={
        "order": """
            order_no order_id sales_order sales_order_no sales_order_id so_no sales_document
            sales_doc sales_id vbeln auftrag auftrags_nr verkaufsbeleg bestell_nr commande
            no_commande pedido ordine
            > invoice invoice_no invoice_id document_no doc_no transaction_id beleg_nr rechnungs_nr
            > order_reference order_ref order_name amazon_order_id sales_order_reference doc_num
              sales_doc_no numéro_de_commande n_commande référence_commande número_de_pedido
              n_pedido numero_ordine n_ordine
            > receipt_no sales_record_no > doc_entry > num
        """,
        "resource": _RESOURCE,
        "time": """
            order_date order_time order_datetime order_timestamp ordered_at ordered_on date_ordered
            sales_order_date auftragsdatum bestelldatum orderdatum date_commande date_de_commande
            fecha_pedido data_ordine
            > document_date doc_date audat belegdatum
            > created created_at created_on created_date creation_date date_created entry_date
              erdat angelegt_am
            > date datetime timestamp transaction_date tran_date datum zeitpunkt fecha data
            > invoice_date billing_date posting_date sales_date sale_date rechnungsdatum
            > purchase_date order_creation_date order_creation_date_time order_created_at
              order_purchase_timestamp date_order date_de_la_commande fecha_de_pedido
              fecha_del_pedido data_do_pedido data_pedido data_dellordine besteldatum
              data_zamówienia erfassungsdatum txn_date
        """,
        "time_of_day": "uhrzeit zeit erzet heure hora ora",
        "quantity": f"""
            order_qty ordered_qty qty_ordered ordered units_ordered requested_qty sales_qty
            lineitem_qty product_uom_qty kwmeng auftragsmenge bestellmenge
            > {_QUANTITY} > qty_sold units_sold invoiced_qty qty_invoiced
            > ordered_sales_qty qty_purchased qty_refund quantité_commandée cantidad_pedida
              quantità_ordinata quantidade unidades ilość antal qtà
            > {" ".join(PACK_COUNTS)}
        """,
        "cancelled_quantity": "qty_canceled qty_cancelled canceled_qty stornomenge",
        "unit": "uom unit_of_measure unit_of_measure_code sales_unit vrkme einheit mengeneinheit",
        **MONEY,
        "description": """
            item_description product_description material_description article_description
            material_text short_text arktx maktx dscription artikelbezeichnung artikelname
            produktname kurztext bezeichnung beschreibung désignation libellé descripción
            descrizione descrição omschrijving nazwa product_title item_title
            > line_description memo_description
        """,
        "currency": """
            currency_code document_currency waerk währung devise moneda valuta
            > doc_cur > moeda waluta
        """,
        "class": """
            customer_class > customer_group customer_segment customer_type kdgrp kundengruppe
            kundenklasse > segment klasse
        """,
        "customer": """
            customer_id customer_no customer_code customer_account cust_id cust_no cust_code
            client_id client_no client_code kunnr kunden_nr kunden_id kd_nr debitor debitoren_nr
            code_client codice_cliente codigo_cliente klant_nr
            > sold_to sold_to_party sold_to_no sold_to_id kunag auftraggeber
            > kunde client cliente klant > customer_name client_name kundenname
            > sell_to_customer_no ordering_customer_account_no card_code buyer_username
        """,
        "due": """
            requested_date request_date requested_delivery_date required_date need_by_date vdatu
            wunschtermin wunschlieferdatum > due_date > delivery_date liefertermin lieferdatum
        """,
        "latest": "latest_date latest_delivery_date latest_acceptable_date cancel_after",
        "partial": "allow_partial partial_allowed",
        "split": "allow_split split_allowed",
        "status": """
            line_status item_status order_status sales_order_line_status sales_order_status
            financial_status document_status rejection_status document_type transaction_type
            auftragsstatus bestellstatus belegart statut estado stato state order_state line_state
            so_status fulfillment_status fulfilment_status payment_status approval_status
        """,
        "cancelled": """
            canceled is_cancelled is_canceled cancelled_at canceled_at cancelled_on canceled_on
            cancelled_date canceled_date date_cancelled cancellation_date cancel_flag cancelled_flag
            cancellation_reason cancel_reason rejected rejection rejection_reason rejection_code
            reason_for_rejection abgru absagegrund abgesagt storno storniert storniert_am
            stornodatum stornogrund stornokennzeichen void voided deleted is_deleted loekz annulé
            annulée date_dannulation motif_de_refus cancelado anulado motivo_de_rechazo annullato
            geannuleerd rj rej_reason reject_reason reason_for_rej rejected_reason is_rejected
            sales_document_rjcn_reason line_cancelled line_canceled item_cancelled item_canceled
            cancellation cancelled_reason canceled_reason is_void is_voided voided_at deleted_at
            deletion_flag deletion_indicator delete_flag löschkennzeichen löschvormerkung gelöscht
        """,
        "order_cancelled": "order_canceled order_cancelled_at",
        "part_of": "",
    },
    required=("resource", "time", "quantity"),
    several=(*MONEY, "status", "cancelled"),
)

# An export in two files: the lines, and a header for each order.
LINES = replace(ORDERS, required=("resource", "order", "quantity"))
_OF_ORDERS = (
    *("time", "time_of_day", "currency", "class", "customer", "due", "latest", "partial", "split"),
    *("status", "cancelled", "order_cancelled", "order_discount"),
)
HEADERS = replace(
    ORDERS,
    kind="header",
    prefix="headers.",
    sheets="(order ?)?head(er)?s?|orders|(auftrags)?k(opf|öpfe)",
    names={"order": f"{ORDERS.names['order']} > id no name entity_id increment_id"}
    | {field: ORDERS.names[field] for field in _OF_ORDERS},
    required=("order", "time"),
    several=("order", "status", "cancelled"),
)

SUPPLY = Layout(
    kind="supply",
    prefix="supply.",
    when="date",
    event="atp.updated",
    sheets="supply|receipts?|zug(ang|änge)|(waren)?eing(ang|änge)",
    names={
        "resource": _RESOURCE,
        "date": """
            receipt_date received_date date_received received_on arrival_date available_date
            availability_date supply_date goods_receipt_date gr_date wareneingangsdatum
            eingangsdatum zugangsdatum date_de_réception
            > delivery_date expected_date expected_receipt_date due_date due eta posting_date eindt
              budat liefertermin lieferdatum buchungsdatum date_de_livraison
            > day time datetime timestamp datum termin fecha data
        """,
        "quantity": f"""
            receipt_qty received_qty qty_received received supply_qty supply available_qty atp_qty
            eingangsmenge zugangsmenge liefermenge > {_QUANTITY} capacity open_qty
        """,
    },
    required=("resource", "date", "quantity"),
)
