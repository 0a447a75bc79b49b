"""The arithmetic of an index: shares and a divisor, through closes, actions and rebalances."""
