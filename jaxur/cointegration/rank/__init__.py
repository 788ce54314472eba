"""The number of cointegrating relations, by reduced-rank regression."""
