"""Scripts behind jaxur's tables and the figures in its docs. Run them as ``python -m``."""
