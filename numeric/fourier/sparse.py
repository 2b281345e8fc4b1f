"""A sparse real matrix that multiplies complex columns.

BLAS is avoided: its threads make thousands of small products many times slower whenever a core is busy.
"""

from typing import TYPE_CHECKING

import numpy as np

from exactlife.numeric.fourier.doubles import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseMatrix:
    """Entries in one place add up. A `large` matrix uses scipy if it can: faster, but slow to import."""

    def __init__(
        self, rows: Array, columns: Array, values: Array, shape: tuple[int, int], large: bool
    ) -> None:
        self._size = shape[0]
        self._compressed = _compressed(rows, columns, values, shape) if large else None
        if self._compressed is None:
            places, merged = np.unique(rows * max(shape[1], 1) + columns, return_inverse=True)
            rows, columns = np.divmod(places, max(shape[1], 1))
            slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
            self._columns = np.zeros((shape[0], slots.max(initial=-1) + 1), int)
            self._values = np.zeros(self._columns.shape)
            self._columns[rows, slots], self._values[rows, slots] = columns, np.bincount(merged, values)

    def __call__(self, columns: Array) -> Array:
        if self._compressed is not None:
            product: Array = (self._compressed @ columns.view(float)).view(complex)
            return product
        if not self._columns.size:
            return np.zeros((self._size, columns.shape[1]), complex)
        sums: Array = np.einsum("ij,ijk->ik", self._values, columns.view(float).take(self._columns, 0))
        return sums.view(complex)


def _compressed(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> "csr_array | None":
    try:
        from scipy.sparse import csr_array
    except ImportError:
        return None
    return csr_array((values, (rows, columns)), shape=shape)
