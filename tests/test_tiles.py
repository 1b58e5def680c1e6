import numba
import numpy as np
import pytest

from letkf_core.simd.tiles import transpose_tile


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_tile_is_transposed_and_nothing_else_is_written(precision):
    source = np.arange(9 * 11, dtype=precision).reshape(9, 11)
    target, expected = np.full((2, 10, 13), -1, precision)
    expected[1:9, 2:10] = source[:8, 3:].T
    numba.njit(lambda a, b: transpose_tile(a[3:], 11, b[15:], 13))(source.ravel(), target.ravel())
    np.testing.assert_array_equal(target, expected)
