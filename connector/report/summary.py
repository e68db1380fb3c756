"""The findings in brief: for a terminal, and as JSON."""

from typing import Any

from rich.table import Table

from connector.report import uncertainty
from connector.report.figures import money, percent, whole
from connector.report.findings import Findings
from decision_engine.calendar import iso


def table_of(findings: Findings) -> Table:
    table = Table("Policy")
    for heading in ("Profit", "Gain", "Gap closed", "Fill rate", "Late"):
        table.add_column(heading, justify="right", overflow="fold")
    for policy in findings.policies:
        service = findings.service(policy)
        table.add_row(
            policy,
            money(findings.profit(policy)),
            percent(findings.relative_gain(policy), "+"),
            percent(findings.gap_closed(policy)),
            percent(service.fill_rate),
            percent(service.late_rate),
        )
    return table


def gain_line(findings: Findings, baseline_name: str) -> str:
    policy = findings.question.policy
    share = findings.relative_gain(policy)
    line = f"Gain over {baseline_name}: {money(findings.gain(policy), '+')}"
    return line if share is None else f"{line} ({percent(share, '+')})"


def range_line(findings: Findings) -> str:
    if interval := findings.interval:
        low, high = whole(interval.low, "+"), whole(interval.high, "+")
        return f"Likely range (95%): {low} to {high}, if the costs and the supply are right."
    return (
        f"This may be luck: a range needs at least {uncertainty.FEWEST_DAYS} days and "
        f"{uncertainty.FEWEST_ORDERS} orders."
    )


def as_json(findings: Findings, policies: list[str]) -> dict[str, Any]:
    question, interval = findings.question, findings.interval
    return {
        "policies": {policy: _figures_of(findings, policy) for policy in policies},
        "policy": question.policy,
        "gain_range": [round(interval.low, 2), round(interval.high, 2)] if interval else None,
        "from": iso(question.first_day),
        "to": iso(question.last_day),
        "orders": findings.orders,
        "resources": {
            item.name: {policy: float(item.profits[policy]) for policy in policies}
            for item in sorted(findings.items, key=lambda item: item.name)
        },
    }


def _figures_of(findings: Findings, policy: str) -> dict[str, float | None]:
    service = findings.service(policy)
    return {
        "profit": float(findings.profit(policy)),
        "gain": float(findings.gain(policy)),
        "gap_closed": findings.gap_closed(policy),
        "fill_rate": service.fill_rate,
        "late_rate": service.late_rate,
    }
