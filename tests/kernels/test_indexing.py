import numba
import numpy as np
import pytest

from netsociality.numerics.compiler.indexing import between, in_lanes, window
from netsociality.numerics.compiler.lanes import WIDTH


@numba.njit
def visits(start, stop):
    return [i for i in between(start, stop)], [i for i in in_lanes(stop)]  # noqa: C416


@numba.njit
def part(array, start, length):
    return window(array, start, length)


@pytest.mark.parametrize("stop", [-3, 0, 1, WIDTH - 1, WIDTH, WIDTH + 1, 3 * WIDTH])
@pytest.mark.parametrize("start", [-2, 0, WIDTH])
def test_the_loops_visit_what_a_range_does(start, stop):
    assert visits(start, stop) == (list(range(start, stop)), list(range(0, stop, WIDTH)))


@pytest.mark.parametrize(("start", "length"), [(0, 0), (0, 6), (2, 3), (5, 1), (6, 0)])
def test_a_window_is_a_view_of_its_slice(start, length):
    array = np.arange(6.0)
    view = part(array, start, length)
    array += 1
    assert view.tolist() == array[start : start + length].tolist()
