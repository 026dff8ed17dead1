"""Each small input gives its known values with the right keys."""

import numpy as np
import pytest
from reading_cases import CASES, read_right


@pytest.mark.parametrize("name", CASES)
def test_the_right_keys_give_the_right_counts(name):
    panel, case = read_right(name), CASES[name]
    assert (np.nansum(panel.counts), panel.n_units, panel.n_periods) == (case.cases, case.units, case.periods)
    assert np.isnan(panel.counts).sum() == case.missing
    assert not panel.warnings
