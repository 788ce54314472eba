"""The bounds on power that go beyond that of Elliott, Rothenberg and Stock."""
