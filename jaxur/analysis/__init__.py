"""Questions about data: verdicts, the bootstrap, intervals for the root, test regressions."""
