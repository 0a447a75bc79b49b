id: sixty_forty
name: 60% US stocks, 40% long Treasuries
method: basket
currency: USD
calendar: XNYS
start: 2020-09-30
variant: gross

weights: {SPY: 60, TLT: 40}
rebalance: quarter_end
