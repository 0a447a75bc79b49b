import numpy as np
import pandas as pd

from indexsmith.core.lookup import among, cells, first_rows, positions

FLAGS = np.array([[0, 1, 0], [0, 0, 0], [1, 1, 0]], dtype=bool)


def test_a_name_that_is_unknown_or_blank_has_no_position():
    names = pd.Series(["B", "X", None, "A"])
    assert positions(pd.Index(["A", "B"]), names).tolist() == [1, -1, -1, 0]
    assert among(names, {"A"}).tolist() == [False, False, False, True]
    assert not among(names, ()).any()


def test_true_cells():
    assert np.transpose(cells(FLAGS)).tolist() == [[0, 1], [2, 0], [2, 1]]
    assert first_rows(FLAGS).tolist() == [2, 0, 0]
