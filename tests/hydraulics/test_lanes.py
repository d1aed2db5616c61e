import numba
import numpy as np
import pytest

from pipeopt.hydraulics import option_lookup
from pipeopt.hydraulics.lanes import LANES, lane_array, load, narrow, store, widen
from pipeopt.hydraulics.option_lookup import look_up, new_choices, option_table, take_designs
from pipeopt.hydraulics.powers import log2, power_function


def applied(function, values):
    @numba.njit
    def apply(array):
        for row in range(len(array)):
            store(array, row, widen(function(narrow(load(array, row)))))

    array = lane_array(len(values) // LANES)
    array.flat = values
    apply(array)
    return array.ravel()


VALUES = np.geomspace(1e-6, 1e6, 500 * LANES)


@pytest.mark.parametrize(("exponent", "error"), [(0.852, 1e-6), (-0.9, 3e-6)])
def test_powers_are_right_to_a_few_parts_in_a_million(exponent, error):
    np.testing.assert_allclose(applied(power_function(exponent), VALUES), VALUES**exponent, error)


def test_logarithms_are_right_to_single_precision():
    np.testing.assert_allclose(applied(log2, VALUES), np.log2(VALUES), 2e-7, 3e-7)


@pytest.mark.parametrize("portable", [False, True])
def test_look_up_finds_each_lanes_option_with_or_without_avx_512(portable, monkeypatch):
    if portable:
        monkeypatch.setattr(
            option_lookup, "_permute", lambda b, row, _, at: option_lookup._gather(b, row, at)
        )

    @numba.njit
    def look_up_all(table, packed, designs, found):
        take_designs(packed, designs, 1, len(designs) - 1)
        for decision in range(len(found)):
            store(found, decision, look_up(table, decision, packed, decision))

    rng = np.random.default_rng(0)
    values, designs = rng.random((19, 200)), rng.integers(200, size=(12, 19), dtype=np.uint8)
    found = lane_array(19)
    look_up_all(option_table(values), new_choices(19), designs, found)
    assert np.array_equal(found[:, :11].T, values[np.arange(19), designs[1:]])
