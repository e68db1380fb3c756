"""A small company, set up through Tryton's API."""

from datetime import date, timedelta
from decimal import Decimal

from connector.erp.tryton.rpc import Session, TrytonError
from connector.settings.tryton import TrytonSettings

PASSWORD = "only for trials"


def _encoded(value):
    if isinstance(value, dict):
        return {key: _encoded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(each) for each in value]
    if isinstance(value, Decimal):
        return {"__class__": "Decimal", "decimal": str(value)}
    if isinstance(value, date):
        return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}
    if isinstance(value, timedelta):
        return {"__class__": "timedelta", "seconds": value.total_seconds()}
    return value


def _decoded(value):
    if isinstance(value, list):
        return [_decoded(each) for each in value]
    if not isinstance(value, dict):
        return value
    if value.get("__class__") == "Decimal":
        return Decimal(value["decimal"])
    if value.get("__class__") == "date":
        return date(value["year"], value["month"], value["day"])
    return {key: _decoded(each) for key, each in value.items()}


class User:
    """Signed in to Tryton, and answering yes to each warning."""

    def __init__(self, url, database, login):
        account = {"url": url, "database": database, "user": login, "password": PASSWORD}
        self.session = Session(TrytonSettings.model_validate(account))
        self.context = {}
        self.context = _encoded(self.call("res.user", "get_preferences", True))

    def call(self, model, method, *arguments):
        while True:
            try:
                encoded = _encoded(arguments)
                return _decoded(
                    self.session.call(f"model.{model}.{method}", *encoded, self.context)
                )
            except TrytonError as error:
                if error.kind != "UserWarning":
                    raise
                self.call("res.user.warning", "skip", error.details[0], False)

    def create(self, model, **values):
        return self.call(model, "create", [values])[0]

    def write(self, model, record, **values):
        self.call(model, "write", [record], values)

    def search(self, model, *domain):
        return self.call(model, "search", list(domain), 0, None, [("id", "ASC")])

    def rows(self, model, names, *domain):
        order = [("id", "ASC")]
        return self.call(model, "search_read", list(domain), 0, None, order, names.split())

    def read(self, model, record, names):
        return self.call(model, "read", [record], names.split())[0]


def found(url, database, *, has_module):
    admin = User(url, database, "admin")
    euro = admin.create("currency.currency", name="Euro", code="EUR", symbol="€")
    party = admin.create("party.party", name="Pumpworks")
    company = admin.create("company.company", party=party, currency=euro, timezone="UTC")
    admin.write("res.user", 1, companies=[("add", [company])], company=company)
    admin.context["company"] = company
    _open_accounts(admin)
    for code in ("KEY", "SPOT", "SUPPLIER"):
        admin.create("party.party", name=code.title(), code=code, addresses=[("create", [{}])])
    [units] = admin.rows("product.uom", "category", ("name", "=", "Unit"))
    box = {"factor": 10, "rate": 0.1, "rounding": 1, "digits": 0}
    admin.create("product.uom", name="Box", symbol="box", category=units["category"], **box)
    roles = {"clerk": ["Sales", "Sale Amendment", "Stock", "Purchase"]}
    for login, names in (roles | ({"relay": ["ATP Relay"]} if has_module else {})).items():
        groups = [("add", admin.search("res.group", ("name", "in", names)))]
        member = {"groups": groups, "companies": [("add", [company])], "company": company}
        admin.create("res.user", name=login, login=login, password=PASSWORD, **member)


def _open_accounts(admin):
    accounts = {}
    for kind in ("receivable", "payable", "revenue", "expense"):
        is_owed = kind in ("receivable", "payable")
        values = {"statement": "balance" if is_owed else "income", "assets": kind == "receivable"}
        of_kind = admin.create("account.account.type", name=kind, **values, **{kind: True})
        accounts[kind] = admin.create(
            "account.account", name=kind, type=of_kind, party_required=is_owed, reconcile=is_owed
        )
    defaults = {f"default_account_{kind}": accounts[kind] for kind in ("receivable", "payable")}
    admin.write("account.configuration", 1, **defaults)
    sides = {f"account_{kind}": accounts[kind] for kind in ("revenue", "expense")}
    admin.create("product.category", name="Goods", accounting=True, **sides)
