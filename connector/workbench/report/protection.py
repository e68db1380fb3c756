"""What keeping the largest customers costs."""

from decimal import Decimal
from typing import Any, NamedTuple

from connector.figures import counted, money, percent
from connector.workbench.report.customers import LARGE
from connector.workbench.report.findings import Findings
from connector.workbench.report.names import listed
from connector.workbench.report.service import share


class Protection(NamedTuple):
    """Its methods take the judged findings of the protected run."""

    customers: list[str]
    min_fill_rate: float  # of all of them together under first come, rounded up
    min_fill_rates: dict[str, float]
    unprotected_profit: Decimal
    unprotected_fill_rate: float | None
    settings: str  # as TOML
    replaces: bool  # the settings are whole tables, and not lines to add

    @property
    def names(self) -> str:
        return listed(self.customers, LARGE)

    def cost(self, findings: Findings) -> Decimal:
        return self.unprotected_profit - findings.profit(findings.question.policy)

    def fill_rate(self, findings: Findings, policy: str) -> float | None:
        return findings.customers.fill_rate(policy, self.customers)

    def sentences(self, findings: Findings) -> list[str]:
        policy, baseline = findings.question.policy, findings.question.baseline
        cost, gain = self.cost(findings), self.unprotected_profit - findings.profit(baseline)
        ours, theirs = self.fill_rate(findings, policy), self.fill_rate(findings, baseline)
        part = ", more than the whole gain" if gain > 0 else ""
        if 0 < cost <= gain:
            part = f", or {percent(share(cost, gain), places=0)} of the gain"
        price = f"costs {money(cost)}{part}" if cost > 0 else "costs nothing on these orders"
        lines = [
            f"Protecting the {counted(len(self.customers), 'customer')} with the most revenue "
            f"({self.names}) {price}: {policy} earns {money(findings.profit(policy))} "
            f"protected, against {money(self.unprotected_profit)} unprotected.",
            f"Together they get {percent(ours)} of their units, against "
            f"{percent(self.unprotected_fill_rate)} unprotected and {percent(theirs)} under "
            f"{baseline}.",
        ]
        if round(ours or 0, 3) < round(theirs or 0, 3):
            lines.append(
                "That still falls short of first come: a minimum holds for each item alone, as "
                "far as its supply goes, and never for a sale at a loss."
            )
        return lines

    @property
    def instruction(self) -> str:
        if self.replaces:
            return "To protect them, put these in place of the same tables in your settings:"
        if not self.settings.strip():
            return "Your settings already hold these minimums."
        return "To protect them, add these lines to the end of your settings:"

    def as_json(self, findings: Findings) -> dict[str, Any]:
        policy, baseline = findings.question.policy, findings.question.baseline
        return {
            "customers": self.customers,
            "min_fill_rate": self.min_fill_rate,
            "min_fill_rates": self.min_fill_rates,
            "cost": float(self.cost(findings)),
            "profit": {
                "protected": float(findings.profit(policy)),
                "unprotected": float(self.unprotected_profit),
            },
            "fill_rate": {
                "protected": self.fill_rate(findings, policy),
                "unprotected": self.unprotected_fill_rate,
                "first_come": self.fill_rate(findings, baseline),
            },
            "settings": self.settings,
            "replaces": self.replaces,
        }
