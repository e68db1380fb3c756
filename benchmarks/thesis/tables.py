"""The rows of Tables 4, 7, 10 and 12: who competes, and what the thesis printed for them."""

from dataclasses import replace
from typing import NamedTuple

from benchmarks.thesis.simulator import Contender

HINDSIGHT = "hindsight"


class Row(NamedTuple):
    name: str
    contender: Contender
    printed: tuple[float, float, float] | None = None  # gap, backlog and lost sales, in percent
    share: float = 1.0  # of the paths: less for those who solve many programs on each


class Table(NamedTuple):
    title: str
    yardstick: str  # hindsight, or a row of the same study
    rows: list[Row]


_FEW = 0.1
_COMPOUND = {"end_value": "none", "quantile": "compound_poisson"}


def _once(policy: str, **changes: object) -> Contender:
    return replace(Contender(policy), **changes)


def _rolling(policy: str, window: int = 14, **changes: object) -> Contender:
    return replace(Contender(policy, window, frozen=7), **changes)


FINITE = [
    Table(
        "Table 4: 14 periods, gap to hindsight",
        HINDSIGHT,
        [
            Row("fcfs", _once("fcfs"), (7.55, 0.00, 25.39)),
            Row("dlp, solved each period", _once("dlp", frozen=1), (8.84, 3.49, 28.11), 0.05),
            Row("dlp, no backorders", _once("dlp", frozen=1, from_stock_only=True), share=0.05),
            Row("sdp", _once("sdp"), (3.96, 4.34, 24.39)),
            Row("dp", _once("dp")),
            Row("sm1", _once("sm1"), (5.45, 4.50, 26.61)),
            Row("sm2", _once("sm2"), (4.57, 5.37, 24.33)),
            Row("sm1, compound Poisson", _once("sm1", settings=_COMPOUND), share=0.5),
            Row("sm2, compound Poisson", _once("sm2", settings=_COMPOUND), share=0.5),
            Row("sm1, lots kept apart", _once("sm1", keeps_lots_apart=True), share=0.5),
        ],
    ),
    Table(
        "Table 7: 14 periods, gap to sdp",
        "sdp",
        [
            Row("dlp_bid", _once("dlp_bid"), (7.96, 5.55, 30.55), 0.5),
            Row("rlp_bid", _once("rlp_bid"), (6.72, 5.66, 29.59), 0.5),
            Row("dynamic_bid", _once("dynamic_bid"), (3.17, 4.45, 26.90), 0.5),
            Row("dlp_bid, frozen 4", _once("dlp_bid", frozen=4), (2.80, 4.75, 25.99), _FEW),
            Row("rlp_bid, frozen 4", _once("rlp_bid", frozen=4), (2.80, 4.63, 26.29), _FEW),
            Row("dynamic_bid, frozen 4", _once("dynamic_bid", frozen=4), (2.47, 4.97, 26.11), _FEW),
            Row("dlp_bid, ties accepted", _once("dlp_bid", accepts_ties=True), share=0.5),
            Row("dlp_bid, lots kept apart", _once("dlp_bid", keeps_lots_apart=True), share=0.5),
            Row(
                "dlp_bid, demand rounded down", _once("dlp_bid", rounds_demand_down=True), share=0.5
            ),
            Row(
                "dlp_bid, frozen 4, ties accepted",
                _once("dlp_bid", frozen=4, accepts_ties=True),
                share=_FEW,
            ),
        ],
    ),
]

ROLLING = [
    Table(
        "Table 10: 90 periods, window 14, gap to hindsight",
        HINDSIGHT,
        [
            Row("fcfs", _rolling("fcfs"), (9.81, 0.00, 23.13)),
            Row("dlp", _rolling("dlp"), (15.98, 8.13, 24.57), _FEW),
            Row("dp, no end value (thesis: sdp)", _rolling("dp"), (4.18, 12.77, 19.65), 0.5),
            Row("sm1", _rolling("sm1"), (6.07, 13.42, 21.04)),
            Row("sm2", _rolling("sm2"), (5.46, 13.83, 20.47)),
            Row("dlp_bid", _rolling("dlp_bid"), (6.80, 16.76, 20.04), _FEW),
            Row("rlp_bid", _rolling("rlp_bid"), (6.90, 16.51, 20.20), _FEW),
            Row("dynamic_bid", _rolling("dynamic_bid"), (6.44, 11.64, 20.95), _FEW),
        ],
    ),
    Table(
        "Table 12: 90 periods, window 28, gap to hindsight",
        HINDSIGHT,
        [
            Row("dlp 28", _rolling("dlp", 28), (16.95, 3.36, 25.15), _FEW),
            Row("dlp 28, no backorders", _rolling("dlp", 28, from_stock_only=True), share=_FEW),
            Row("sm1 28", _rolling("sm1", 28), (9.22, 4.00, 24.65)),
            Row("sm2 28", _rolling("sm2", 28), (4.34, 8.36, 21.02)),
            Row("dlp_bid 28", _rolling("dlp_bid", 28), (5.98, 13.21, 19.75), _FEW),
            Row("rlp_bid 28", _rolling("rlp_bid", 28), (5.11, 11.52, 20.23), _FEW),
        ],
    ),
    Table(
        "The end value: 90 periods, gap to hindsight",
        HINDSIGHT,
        [
            Row("dp, defaults", _rolling("dp", 28, settings={})),
            Row("dp, window 28, no end value", _rolling("dp", 28), share=_FEW),
            Row("dp, window 14", _rolling("dp", settings={})),
            Row("dp, window 14, ERP shows 14", _rolling("dp", settings={}, sees=14), share=_FEW),
            Row(
                "dp, defaults, end not forecast",
                _rolling("dp", 28, settings={}, knows_the_end=False),
                share=_FEW,
            ),
        ],
    ),
]
