"""A user's own statistic, of a series, a system or a panel, as a test."""

# A pickle of an earlier release looks for these in one module.
from jaxur.custom.building import users_test
from jaxur.custom.definition import Definition
from jaxur.custom.function import custom_test

__all__ = ["Definition", "custom_test", "users_test"]
