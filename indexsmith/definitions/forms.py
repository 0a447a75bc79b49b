"""How each key is written, to be shown where a definition has it wrong."""

FORMS = {
    "id": "my_index",
    "currency": "USD",
    "calendar": "XNYS",
    "closures": "[2024-01-09]",
    "start": "2024-01-02",
    "base": "100",
    "variant": "net",
    "withholding": "{US: 0.3, DE: 0.26375}",
    "cash": "{rate: SOFR, day_count: 360}",
    "overlays": "[{type: fee, rate: 0.01}]",
    "withholding_by_id": "{O: 0.3, SGRO: 0.2}",
    "trading_cost": "0.0002",
    "holding_cost": "{TLT: 0.0015}",
    "weights": "{SPY: 60, TLT: 40}",
    "rebalance": "{months: [3, 6, 9, 12], day: third friday}",
    "universe": "{america: {countries: [US]}}",
    "exclude_sectors": "[Financials]",
    "screens": "[{measure: traded_value, at_least: 5000000}]",
    "rank": "[free_float_value]",
    "select": "{top: 50, buffer: 10}",
    "weighting": "{type: free_float_value, cap: 0.1}",
    "constraints": "[{cap: 0.1}, {cap: 0.3, per: sector}]",
    "measures": "{risk: {type: volatility, days: 126}, score: roe / risk}",
    "versions": "{my_index_net: {variant: net}}",
    "amendments": "[{from: 2030-07-01, reason: A new tax treaty, withholding: {US: 0.15}}]",
}
OVERLAY_FORMS = {
    "excess_return": "[excess_return]",
    "fee": "[{type: fee, rate: 0.01}]",
    "decrement": "[{type: decrement, rate: 0.05}]",
    "leverage": "[{type: leverage, exposure: 2, funding: funded}]",
    "volatility_target": "[{type: volatility_target, target: 0.1, estimators: [{window: 20}]}]",
}

_KEY_FOR = {
    "base": ("base_value", "base_level", "start_level", "initial_level"),
    "start": ("base_date", "start_date"),
    "variant": ("return_type", "return", "version"),
    "calendar": ("exchange",),
    "closures": ("holidays",),
    "rebalance": ("rebalancing", "schedule", "frequency"),
    "withholding": ("tax", "withholding_tax"),
    "exclude_sectors": ("excluded_sectors",),
    "trading_cost": ("transaction_cost", "transaction_costs"),
}
MEANT_KEYS = {word: key for key, words in _KEY_FOR.items() for word in words}
"""Guidelines' words for what a key at the top of a definition says."""

ELSEWHERE = {
    **{name: f"overlays: {form}" for name, form in OVERLAY_FORMS.items()},
    "exposure": f"overlays: {OVERLAY_FORMS['leverage']}",
    "sector": """screens: ["sector == 'Energy'"]""",
    "sectors": """screens: ["sector in ['Energy', 'Utilities']"]""",
    "countries": f"universe: {FORMS['universe']}",
    "top": f"select: {FORMS['select']}",
    "sector_cap": f"constraints: {FORMS['constraints']}",
    "cap": f"weighting: {FORMS['weighting']}",
}
"""What is said under another key than people look for."""


def right_form(steps: list[str]) -> str:
    """A sentence that shows how to write the key at the head of a path into a definition."""
    steps = steps[2:] if steps[:1] == ["amendments"] and FORMS.keys() & steps[2:3] else steps
    if not steps or steps[0] not in FORMS:
        return ""
    own = (
        OVERLAY_FORMS[step] for step in steps if steps[0] == "overlays" and step in OVERLAY_FORMS
    )
    return f"For example, {steps[0]}: {next(own, FORMS[steps[0]])}"


def instead_of(word: str, known: set[str]) -> str:
    """The same for a key that does not exist, if what it means is said otherwise."""
    form = ELSEWHERE.get(word, "")
    if (key := MEANT_KEYS.get(word)) is not None:
        form = f"{key}: {FORMS[key]}"
    return f" Write it as in {form}" if form.partition(":")[0] in known else ""
