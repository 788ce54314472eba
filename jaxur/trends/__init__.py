"""Least squares, trends, and the ARMA models that split a series into a trend and a cycle."""
