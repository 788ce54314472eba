"""Every test of jaxur's by name."""

from jaxur import cointegration, panel, unitroot

ALL_TESTS = unitroot.TESTS | cointegration.TESTS | panel.TESTS
