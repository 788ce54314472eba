"""Bounds on power when the null is a family of processes (Elliott, Müller and Watson 2015).

A test whose size is at most alpha under every null has that size under any mixture of them. So the
best test of a mixture against the weighted alternatives bounds its power. The *least favourable*
mixture gives the lowest such bound, and its likelihood ratio is a test that nearly reaches it.

``pool.py`` draws the paths, ``dual.py`` finds the mixture, and ``stages.py`` takes a study through
its two sets of paths.
"""
