"""Running a study to a standard error: the choice of a sampler, and its weighted sums."""
