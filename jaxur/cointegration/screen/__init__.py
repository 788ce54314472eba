"""The Engle-Granger test on every pair of many series."""
