"""Reading tables of series from files."""
