"""Moments, least squares, lag choice and long-run variance, on blocks of series.

Arrays here are time-major, ``(T, B)``: time runs down the first axis and B series lie side by side,
so that every step of a recursion is one vector operation over the block.
"""
