"""The findings in brief: for a terminal, and as JSON."""

from collections.abc import Callable
from typing import Any

from rich.table import Column, Table
from rich.text import Text

from connector.figures import counted, money, percent, whole
from connector.terminal import printable
from connector.workbench.report import quotas, uncertainty
from connector.workbench.report.advice import advice_of, range_of
from connector.workbench.report.customers import LARGE
from connector.workbench.report.findings import HINDSIGHT, Findings
from connector.workbench.report.protection import Protection
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import echo


def table_of(findings: Findings) -> Table:
    columns: dict[str, Callable[[str], str]] = {
        "Profit": lambda policy: money(findings.profit(policy)),
        "Gain": lambda policy: percent(findings.relative_gain(policy), "+"),
        "Gap closed": lambda policy: percent(findings.gap_closed(policy)),
        "Fill rate": lambda policy: percent(findings.service(policy).fill_rate),
        "Late": lambda policy: percent(findings.service(policy).late_rate),
    }
    if findings.question.is_cost:
        columns = {
            "Cost": lambda policy: money(-findings.profit(policy)),
            "Saving": columns["Gain"],
            "Gap closed": columns["Gap closed"],
            "Lots": lambda policy: f"{findings.bills[policy].lots:,}",
            "Made late": lambda policy: percent(findings.made_late(policy)),
        }
    elif findings.wholes.share(findings.question.policy) is not None:
        columns["Whole orders"] = lambda policy: percent(findings.wholes.share(policy))
    if findings.question.has_late_receipts:
        columns["Kept"] = lambda policy: percent(findings.service(policy).kept)
        columns["Kept ahead"] = lambda policy: percent(findings.service(policy).kept_ahead)
    if HINDSIGHT not in findings.policies:
        del columns["Gap closed"]
    table = Table("Policy")
    for heading in columns:
        table.add_column(heading, justify="right", overflow="fold")
    for policy in findings.policies:
        table.add_row(policy, *(figure(policy) for figure in columns.values()))
    return table


def baseline_in_words(findings: Findings, name: str) -> str:
    """``name`` is what the baseline is called where it has no rival."""
    if FIRST_COME_BACKORDER not in set(findings.policies) - {findings.question.policy}:
        return name
    return f"{findings.question.baseline}, the better form of {name}"


def gain_line(findings: Findings, baseline_name: str, currency: str = "") -> str:
    policy = findings.question.policy
    share, over = findings.relative_gain(policy), baseline_in_words(findings, baseline_name)
    line = f"Gain over {over}: {money(findings.gain(policy), '+')} {currency}".rstrip()
    return line if share is None else f"{line} ({percent(share, '+')})"


def verdict_line(findings: Findings) -> str:
    """Empty unless there is bad news."""
    policy, baseline = findings.question.policy, findings.question.baseline
    same, worse = (
        ("costs no less", "costs more")
        if findings.question.is_cost
        else ("earns no more", "earns less")
    )
    if findings.verdict == "same":
        return f"{policy} {same} than {baseline} on these orders."
    said = []
    if findings.verdict == "loses":
        said.append(f"{policy} loses: it {worse} than {baseline} on these orders.")
    if findings.interval and findings.interval.spans_zero:
        said.append("The range spans zero, so this history does not show which is the better.")
    return " ".join(said)


def made_late_line(findings: Findings) -> str:
    policy, baseline = findings.question[:2]
    against = f", against {percent(findings.made_late(baseline))} under {baseline}"
    return (
        f"Of the units in lots, {percent(findings.made_late(policy))} were made late under "
        f"{policy}{against if policy != baseline else ''}."
    )


def customer_table(findings: Findings, protection: Protection | None) -> Table:
    customers, (policy, baseline) = findings.customers, findings.question[:2]
    policies, largest = list(dict.fromkeys((policy, baseline))), customers.largest(LARGE)
    table = Table(Column("Customer", overflow="fold"))
    for heading in ("Revenue", *policies):
        table.add_column(heading, justify="right", overflow="fold")
    protected = protection.customers if protection else []
    rows = [(printable(name) + " (protected)" * (name in protected), [name]) for name in largest]
    for label, names in [*rows, ("Together", largest)]:
        rates = (percent(customers.fill_rate(each, names)) for each in policies)
        revenue = whole(sum(customers.revenue[name] for name in names))
        table.add_row(Text(label), revenue, *rates, end_section=names == largest[-1:])
    return table


def quota_table(findings: Findings) -> Table:
    figures = quotas.table_of(findings.customers.quotas)
    table = Table(Column(figures.columns[0], overflow="fold"))
    for heading in figures.columns[1:]:
        table.add_column(heading, justify="right", overflow="fold")
    for name, *cells in figures.rows:
        table.add_row(Text(printable(name)), *cells)
    return table


def customer_warning(findings: Findings, protection: Protection | None) -> str:
    """Empty unless a large customer loses."""
    customers, (policy, baseline) = findings.customers, findings.question[:2]
    losers = customers.losers(policy, baseline)
    if not losers:
        return ""
    ours, theirs = (percent(customers.fill_rate(each, losers[:1])) for each in (policy, baseline))
    large = len(customers.largest(LARGE))
    advice = ""
    if protection and losers[0] in protection.customers:
        advice = " Its minimum holds only as far as supply goes, and for no sale at a loss."
    elif findings.question.can_protect:
        advice = f" --protect {large} shows what keeping them costs."
    return (
        f"{len(losers)} of the {counted(large, 'customer')} with the most revenue would lose under "
        f"{policy}. The worst hit, {echo(losers[0])}, gets {ours} of its units, against {theirs} "
        f"under {baseline}.{advice}"
    )


def range_line(findings: Findings, currency: str = "") -> str:
    if interval := findings.interval:
        low, high = whole(interval.low, "+"), f"{whole(interval.high, '+')} {currency}".rstrip()
        given = "the costs" if findings.question.is_cost else "the costs and the supply"
        return f"Likely range (95%): {low} to {high}, if {given} are right."
    return (
        f"This may be luck: a range needs at least {uncertainty.FEWEST_DAYS} days and "
        f"{uncertainty.FEWEST_ORDERS} orders."
    )


def as_json(
    findings: Findings, policies: list[str], protection: Protection | None
) -> dict[str, Any]:
    """Keys that end in ``over_best`` are against the better first-come rule, the rest ``fcfs``."""
    question, judged, customers = findings.question, findings.judged, findings.customers
    best = judged.question.baseline
    warning = customer_warning(judged, protection)
    return {
        "policies": {policy: _figures_of(findings, policy) for policy in policies},
        "policy": question.policy,
        "gain_range": range_of(findings.interval),
        "best_first_come": best,
        "gain_range_over_best": range_of(judged.interval),
        "verdict": judged.verdict,
        "from": iso(question.first_day),
        "to": iso(question.last_day),
        "orders": findings.orders,
        "resources": {
            item.name: {policy: float(item.profits[policy]) for policy in policies}
            for item in sorted(findings.items, key=lambda item: item.name)
        },
        "advice": advice_of(judged).as_json() if question.policy != best else None,
        "customers": {
            name: {
                "revenue": float(customers.revenue[name]),
                "asked": float(customers.asked.get(name, 0)),
                "fill_rate": {
                    each: customers.fill_rate(each, [name]) for each in findings.policies
                },
            }
            for name in customers.largest()
        },
        "large_customers_losing": customers.losers(question.policy, best),
        "warnings": [
            line for line in (verdict_line(judged), warning) if line and question.policy != best
        ],
        "quotas": {each.name: each.as_json() for each in customers.quotas},
        "protect": protection.as_json(judged) if protection else None,
    }


def _figures_of(findings: Findings, policy: str) -> dict[str, float | None]:
    service, bill = findings.service(policy), findings.bills.get(policy)
    of_lots = {"lots": bill.lots, "made_late": findings.made_late(policy)} if bill else {}
    return {
        "profit": float(findings.profit(policy)),
        "gain": float(findings.gain(policy)),
        "gap_closed": findings.gap_closed(policy),
        "gain_over_best": float(findings.judged.gain(policy)),
        "gap_closed_over_best": findings.judged.gap_closed(policy),
        "fill_rate": service.fill_rate,
        "late_rate": service.late_rate,
        "promises_kept": service.kept,
        "promises_kept_ahead": service.kept_ahead,
        "whole_orders": findings.wholes.share(policy),
    } | of_lots
