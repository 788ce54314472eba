"""One cointegrating relation: its regression, and tests on what that leaves."""
