"""A few cells of Stock's (1994) Table 2, from the experiment that simulates them all."""

import numpy as np
import pytest
from scipy import stats

from experiments.figures import stock

REPS = 5000
# The size at theta = 0.8, and the power at a root of 0.8 with theta = -0.5, 0 and 0.5.
CELLS = [(1.0, "zero 0.8"), (0.8, "zero -0.5"), (0.8, "zero 0"), (0.8, "zero 0.5")]
PUBLISHED = {
    "DF t, AR(4)": (0.37, 0.28, 0.32, 0.43),
    "DF t, AR(BIC)": (0.58, 0.36, 0.39, 0.51),
    "DF-GLS, AR(BIC)": (0.58, 0.57, 0.61, 0.72),
    "MSB, SC(auto)": (0.99, 0.66, 0.75, 0.74),
}


@pytest.mark.sweep
def test_the_table_is_stocks():
    table = stock.table(REPS)
    for test, figures in PUBLISHED.items():
        for (root, design), p in zip(CELLS, figures, strict=True):
            slope = stats.norm.pdf(stats.norm.ppf(p)) / stats.norm.pdf(1.645)
            variance = (
                p * (1 - p) + (root < 1) * slope**2 * 0.05 * 0.95
            )  # with the critical value's
            allowed = 0.005 + 4 * np.sqrt(variance * (1 / 5000 + 1 / REPS))
            assert table.loc[(test, root), design] == pytest.approx(p, abs=allowed)
