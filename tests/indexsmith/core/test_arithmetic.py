from functools import reduce
from operator import add

import numpy as np
import pytest

from indexsmith.core.arithmetic import ordered_sum, worth


def left_to_right(rows):
    return [reduce(add, row) for row in rows.tolist()]


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("shape", [(1, 300), (2, 300), (3, 20_000), (70, 9), (5, 1)])
def test_sums_go_left_to_right_to_the_last_bit(shape, layout):
    values = np.asarray(np.random.default_rng(0).lognormal(0, 3, shape), order=layout)
    assert ordered_sum(values).tolist() == left_to_right(values)


def test_worth_counts_blanks_as_0_in_every_block():
    shares, values = np.random.default_rng(0).lognormal(0, 3, (2, 199, 500))
    expected = left_to_right(shares[:, 1:] * values[:, 1:])
    values[:, 0] = np.nan
    assert worth(shares, values).tolist() == expected
