"""Tests of one unit, kept to the degrees of freedom at which their statistics have moments."""

from collections.abc import Callable

import numpy as np

from jaxur.distributions.needs import Needs
from jaxur.distributions.tabulated import Tabulated, family_of, limit_family, tables_of
from jaxur.distributions.test import Test, builder, varied
from jaxur.numerics.lags import Lags
from jaxur.unitroot.adf import adf_test

# A unit's t-ratio has its third moment, with room to spare, from this many degrees of freedom on.
FEWEST_DOF = 6


def with_min_length(needs: Needs, min_length: Callable[[int], int], spare: int = 0) -> Needs:
    """Return ``needs`` with a greater least length, and a rule's lags cut to fit the length.

    Each lag costs two observations.
    """
    tuning = needs.tuning
    is_given = tuning is None or (tuning.value is not None and tuning.rule != "schwert")

    def order(length: np.ndarray) -> np.ndarray:
        return np.clip((length - min_length(0) - spare) // 2, 0, needs.order(length))

    return needs.but(min_length=min_length, order_at=needs.order_at if is_given else order)


@builder()
def with_moments(test: Test) -> Test:
    """Restrict a t-ratio test with lags to series long enough that it has three moments.

    Its null law stays the same.
    """
    needs = test.needs
    return varied(
        test,
        needs=with_min_length(needs, lambda lags: needs.min_length(lags) + FEWEST_DOF - 1, 2),
        law=Tabulated(
            deep=tables_of(test).deep,
            family=lambda: family_of(test),
            same_limit_as=lambda: limit_family(test),
        ),
    )


def unit_adf(trend: str, tuning: Lags) -> Test:
    """Return the ADF test as the panel tests apply it to each unit."""
    return with_moments(adf_test(trend, tuning))
