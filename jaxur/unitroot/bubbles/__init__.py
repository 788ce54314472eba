"""The right-tailed tests for explosive episodes."""
