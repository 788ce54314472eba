"""``python -m experiments.tables``."""

from experiments.tables.generate import main

main()
