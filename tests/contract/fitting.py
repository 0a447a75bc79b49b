"""The examples cut down to the tiny market, which has few stocks and a short history."""

from indexsmith.simulation import TINY

STOCKS = {"universe": {"america": {"countries": ["US"]}}, "select": {"top": 12, "buffer": 3}}
YIELDS = [
    {"measure": {"type": name, "stale_after_days": 390}}
    for name in ("earnings_yield", "book_yield")
]
SMALLER = {
    "us_value": STOCKS
    | {"rank": [{"measure": {"type": "blend", "ranks": YIELDS, "within": "sector"}}]},
    "us_momentum": STOCKS
    | {
        "rank": [{"measure": {"type": "momentum", "months": 2}}],
        "weighting": {"type": "inverse_volatility", "days": 40, "cap": 0.1},
    },
    "us_minvol": STOCKS
    | {"optimiser": {"cap": 0.1, "risk": {"returns": 40, "span": 1, "downside": True}}},
    "us_sector_leaders": {"universe": STOCKS["universe"]},
    "us_large_capped": STOCKS | {"weighting": {"type": "free_float_value", "cap": 0.1}},
}


def _held(index, **keys):
    """It starts a year before its holder's first selection."""
    return TINY.fitted(index) | SMALLER[index] | {"start": "2022-05-16"} | keys


SMALLER["awsusf_stocks"] = {
    "start": "2023-06-01",
    "indices": {
        "US_VALUE": _held("us_value", rank=["dividend_yield"]),
        "US_MOMENTUM": _held("us_momentum"),
        "US_MINVOL": _held("us_minvol"),
    },
}


def fitted(index):
    return TINY.fitted(index) | SMALLER.get(index, {})
