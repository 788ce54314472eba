"""The densities of what a test can see of a path, once it ignores the scale and the trend.

Let Z hold the k deterministic terms of a series of length T, as orthonormal columns. A test that
ignores them and the scale sees only the maximal invariant, whose density under a process with the
density f is proportional to

    the integral of f(s y + Z g) s^(T - k - 1), over all g and all s > 0.

Each series of a system has its own s and g. ``densities.py`` picks a way to that integral for each
process: a recursion, the Gaussian formula of ``normal.py``, or ``quadrature.py``.
"""
