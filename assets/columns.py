"""What each column means, for the UI's catalogue. docs/inputs.md is the full reference."""

from indexsmith.core.tables import Table

MEANINGS = {
    "date": "The day that the row is for.",
    "id": "The security or series.",
    "close": "The closing price as traded, in the security's own currency.",
    "volume": "The number of shares that were traded.",
    "total_return": "The value with all distributions reinvested, in its own currency, from 100.",
    "price_return": "The same without regular dividends.",
    "total_returns.price": "What a share is valued at: its close, or what stands in for one.",
    "signal": "What was measured or decided.",
    "value": "The signal's value on that day.",
    "weights.weight": "The fraction of the index after the day's close and any rebalance.",
    "level": "The published level, rounded as the definition says.",
    "unrounded": "The level before rounding, from which the next one is calculated.",
    "status": "`live`, or `backtest` before the index's live date.",
    "ex_date": "The first day on which the security trades without the entitlement.",
    "type": "The kind of corporate action, such as `dividend` or `split`.",
    "amount": "The cash for each share.",
    "actions.currency": "The currency of the amount or price, if it is not the security's.",
    "ratio": "The terms in shares for each one held, such as 2 for a two-for-one split.",
    "actions.price": "The price of rights or a buyback, or that at which a security leaves.",
    "other_id": "The other security in a spin-off, a merger or a change of id.",
    "securities.currency": "The currency that the security is quoted in.",
    "country": "The country of listing, which decides withholding tax and holidays.",
    "name": "The security's name.",
    "sector": "The sector, for screens and caps.",
    "source": "Where the prices come from. `simulated` is shown on every output.",
    "from": "The first day on which the row holds. If blank, it holds from the beginning.",
    "base": "The currency that is priced.",
    "quote": "The currency that it is priced in.",
    "rate": "Units of the quote currency for one of the base.",
    "percent": "The interest rate, in percent a year.",
    "float_shares": "The number of shares in free float.",
    "dividend_yield": "The expected dividend yield, as a fraction.",
    "period_end": "The last day of the financial period.",
    "published": "The day on which the accounts became known.",
    "net_income": "The period's net income.",
    "operating_cash_flow": "The period's cash flow from operations.",
    "total_assets": "Total assets at the end of the period.",
    "long_term_debt": "Long-term debt at the end of the period.",
    "current_assets": "Current assets at the end of the period.",
    "current_liabilities": "Current liabilities at the end of the period.",
    "fundamentals.shares": "The number of shares outstanding at the end of the period.",
    "revenue": "The period's revenue.",
    "gross_profit": "The period's gross profit.",
    "book_value": "The book value of equity at the end of the period.",
    "index": "The index that the composition is for.",
    "compositions.weight": "The member's share of the composition.",
    "proxy": "The series that stands in for this one before its first close.",
}
"""By `table.column`, or by the column alone where it means the same in every table."""


def meaning(table: Table, column: str) -> str | None:
    return MEANINGS.get(f"{table.name}.{column}", MEANINGS.get(column))
