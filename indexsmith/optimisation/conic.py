"""From a problem in cvxpy to the matrices that Clarabel takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from indexsmith.core.arithmetic import Floats


class Program:
    """cvxpy's compiled form of a problem: linear maps from its parameters to Clarabel's data.

    `Problem.solve` applies the same maps, but spends many times longer around a small problem
    than Clarabel spends on it.
    """

    def __init__(self, problem: Any) -> None:
        data, _, _ = problem.get_problem_data("CLARABEL")
        compiled, dims = data["param_prob"], data["dims"]
        self.places = {
            name: slice(first := compiled.var_id_to_col[variable.id], first + variable.size)
            for name, variable in problem.var_dict.items()
        }
        """Where each variable is in the solution."""
        parameters = sorted(problem.parameters(), key=lambda p: compiled.param_id_to_col[p.id])
        self._parameters = [parameter.name() for parameter in parameters]
        self._shape = height, width = data["A"].shape
        self._no_quadratic = sparse.csc_array((width, width))
        self._cones = [
            clarabel.ZeroConeT(dims.zero),
            clarabel.NonnegativeConeT(dims.nonneg),
            *map(clarabel.SecondOrderConeT, dims.soc),
        ]

        # The constraints' map has a row for each cell of [-A, b], column after column.
        terms = compiled.A.tocoo()
        cells, cell_of_term = np.unique(terms.row, return_inverse=True)
        self._columns, self._rows = np.divmod(cells, height)
        self._to_cells = sparse.csr_array(
            (terms.data, (cell_of_term, terms.col)), (len(cells), terms.shape[1])
        )
        self._to_objective = compiled.q.tocsr()[:width]

    def data(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        """P, q, A, b and the cones, for these values of the parameters."""
        given = np.concatenate([*(np.ravel(values[name], "F") for name in self._parameters), [1]])
        cells, (height, width) = self._to_cells @ given, self._shape
        in_b = self._columns == width
        in_a = ~in_b & (cells != 0)
        starts = self._columns[in_a].searchsorted(np.arange(width + 1))
        a = sparse.csc_array((-cells[in_a], self._rows[in_a], starts), self._shape)
        b = np.bincount(self._rows[in_b], cells[in_b], minlength=height)
        return self._no_quadratic, self._to_objective @ given, a, b, self._cones


class Triangle:
    """A risk factor as Q times a triangle, which gives the same volatilities from fewer numbers.

    numpy's QR wakes its threads for every column, which takes 30 times as long on a busy machine.
    """

    def __init__(self, risk: Floats) -> None:
        size = min(risk.shape)
        packed, self._blocks, _ = lapack.dgeqrt(min(size, 8), risk)
        self._reflectors = packed[:, :size]
        self.factor: Floats = np.triu(packed[:size])

    def expand(self, vector: Sequence[float]) -> Floats:
        """Q times a vector: from the triangle's rows back to those of the risk factor."""
        padded = np.zeros((len(self._reflectors), 1))
        padded[: len(vector), 0] = vector
        return lapack.dgemqrt(self._reflectors, self._blocks, padded)[0][:, 0]
