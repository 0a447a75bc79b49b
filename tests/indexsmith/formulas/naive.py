"""The rules once more, a day and a stock at a time, sharing no code with the library."""

from collections import defaultdict
from dataclasses import dataclass, field

ORDER = (
    *("split", "stock_dividend", "dividend", "special_dividend", "rights", "buyback"),
    *("spin_off", "merger", "delisting", "nationalisation", "insolvency"),
)
REMOVALS = ("merger", "delisting", "nationalisation")


@dataclass
class Holdings:
    shares: dict = field(default_factory=lambda: defaultdict(float))
    divisor: float = 1.0
    owed: dict = field(default_factory=lambda: defaultdict(float))


def ex_terms(kind, terms, price):
    """The shares that one share becomes, and the cash that its holder receives."""
    if kind == "split":
        return terms["ratio"], 0
    if kind == "stock_dividend":
        return 1 + terms["ratio"], 0
    if kind in ("dividend", "special_dividend"):
        return 1, terms["amount"]
    if kind == "rights" and terms["price"] < price:
        return 1 + terms["ratio"], -terms["ratio"] * terms["price"]
    if kind == "buyback" and terms["price"] > price:
        return 1 - terms["ratio"], terms["ratio"] * terms["price"]
    return 1, 0


class NaiveIndex:
    """`closes` and `fx` are lists by stock, `actions` are (day, stock, type, terms).

    Where there is a stock CASH, it takes whatever cannot be held.
    """

    def __init__(self, closes, fx, actions, formula, variant, removals, tax, reinvest="open"):
        self.closes, self.fx, self.waiting = closes, fx, list(actions)
        self.formula, self.variant, self.removals, self.tax = formula, variant, removals, tax
        self.reinvest = reinvest
        self.last = {name: series[0] or 0.0 for name, series in closes.items()}
        self.removed, self.insolvent = set(), set()

    def levels(self, trades):
        """`trades` are (fixing day, rebalance day, weights), the first on day 0."""
        index, pending, levels = Holdings(), {}, []
        for day in range(len(self.fx["A"])):
            if day:
                self.open(day, [index, *pending.values()])
            for name, series in self.closes.items():
                if series[day] is not None and name not in self.removed:
                    self.last[name] = series[day]
            for holdings in [index, *pending.values()]:
                self.close(holdings, day)
            levels.append(self.worth(index, day) / index.divisor if day else 100.0)
            gone = self.removed | self.insolvent
            for fixing, rebalance, weights in trades:
                if fixing == day:
                    pending[rebalance] = Holdings()
                    for name in weights.keys() - gone:
                        pending[rebalance].shares[name] = weights[name] / self.value(name, day)
                    if "CASH" in self.closes:
                        rest = 1 - self.worth(pending[rebalance], day)
                        pending[rebalance].shares["CASH"] += rest
            if day in pending:
                index = pending.pop(day)
                for name in gone if "CASH" in self.closes else ():
                    index.shares["CASH"] += index.shares[name] * self.value(name, day)
                index.shares.update(dict.fromkeys(gone, 0.0))
                scale, index.divisor = levels[-1] / self.worth(index, day), 1.0
                for name in index.shares:
                    index.shares[name] *= scale
        return levels

    def value(self, name, day):
        if name in self.insolvent and self.closes[name][day] is None:
            return 0.0
        return self.last[name] * self.fx[name][day]

    def worth(self, holdings, day):
        return sum(x * self.value(name, day) for name, x in holdings.shares.items())

    def close(self, holdings, day):
        rest = 0.0
        while holdings.owed:
            name, cash = holdings.owed.popitem()
            if self.formula == "shares" and holdings.shares[name] and self.value(name, day):
                holdings.shares[name] += cash / self.value(name, day)
            else:
                rest += cash
        growth = 1 + rest / self.worth(holdings, day) if rest else 1
        for name in holdings.shares:
            holdings.shares[name] *= growth

    def open(self, day, portfolios):
        leaving = {name for d, name, kind, _ in self.waiting if d == day and kind in REMOVALS}
        due = [
            (d, name, kind, terms)
            for d, name, kind, terms in self.waiting
            if d <= day
            and name not in self.removed
            and (self.closes[name][day] is not None or name in leaving or kind == "insolvency")
        ]
        self.waiting = [each for each in self.waiting if each not in due]
        due.sort(key=lambda each: (each[0], ORDER.index(each[2])))
        for holdings in portfolios:
            price = self.adjust(holdings, day, due)
            self.restructure(holdings, day, due, price)
        self.last.update({name: price[name] for name in leaving})
        self.removed |= leaving
        self.insolvent |= {name for _, name, kind, _ in due if kind == "insolvency"}

    def adjust(self, holdings, day, due):
        x, before, change = holdings.shares, self.worth(holdings, day - 1), 0.0
        price, with_unreinvested = dict(self.last), dict(self.last)
        for _, name, kind, terms in due:
            shares, cash = ex_terms(kind, terms, price[name])
            kept, is_cash = cash, kind in ("dividend", "special_dividend")
            if is_cash and self.variant == "net":
                kept = cash * (1 - self.tax[name])
            if kind == "dividend" and self.variant == "price":
                kept = 0
            ex_price = (price[name] - cash) / shares
            if kind == "dividend" and self.reinvest == "close":
                holdings.owed[name] += x[name] * kept * self.fx[name][day]
            elif self.formula == "divisor":
                change -= x[name] * kept * self.fx[name][day - 1]
                x[name] *= shares
            elif is_cash:
                x[name] *= with_unreinvested[name] / (with_unreinvested[name] - kept)
            elif (shares, cash) != (1, 0):
                x[name] *= price[name] / ex_price
            price[name] = ex_price
            with_unreinvested[name] = (with_unreinvested[name] - kept) / shares
        holdings.divisor *= (before + change) / before
        return price

    def restructure(self, holdings, day, due, price):
        x, fx = holdings.shares, {name: rates[day - 1] for name, rates in self.fx.items()}
        opening = {n: price[n] * fx[n] if self.value(n, day - 1) else 0.0 for n in price}
        for _, name, kind, terms in due:
            if kind == "spin_off":
                child = terms["other_id"]
                x[child] += x[name] * terms["ratio"]
                opening[child] = (self.closes[child][day] or 0.0) * fx[child]
                opening[name] -= terms["ratio"] * opening[child]
                price[name] = opening[name] / fx[name]
        leaving = {name: terms for _, name, kind, terms in due if kind in REMOVALS}
        if self.removals == "at_rebalance" or not leaving:
            return
        cash = 0.0
        for name, terms in leaving.items():
            position, x[name] = x[name], 0.0
            cash += position * (terms.get("amount", 0) + terms.get("price", 0)) * fx[name]
            cash += 0.0 if terms else position * opening[name]
            if acquirer := terms.get("other_id"):
                if x[acquirer] and acquirer not in leaving:
                    x[acquirer] += position * terms["ratio"]
                else:
                    cash += position * terms["ratio"] * opening[acquirer]
        if "CASH" in self.closes:
            x["CASH"] += cash
            return
        rest = sum(shares * opening[name] for name, shares in x.items())
        for name in x:  # In either formula this leaves the same level and the same weights.
            x[name] *= (rest + cash) / rest
