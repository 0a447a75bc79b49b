from itertools import permutations

import pandas as pd

from indexsmith.core.tables import INTEGER, TEXT, Table

TABLE = Table("rows", {"id": TEXT, "step": INTEGER}, key=("id", "step"))
ROWS = [["A", 2], ["B", 1], ["B", 3]]


def test_rows_are_joined_in_the_order_of_the_key_however_they_come():
    for rows in permutations(ROWS):
        joined = TABLE.join([pd.DataFrame(rows, [7, 8, 9], ["id", "step"])])
        assert (joined.to_numpy().tolist(), list(joined.index)) == (ROWS, [0, 1, 2])
