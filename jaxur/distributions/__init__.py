"""Null distributions: from tables, from the engine, or exact."""
