"""Tests on a single series, one file each."""
