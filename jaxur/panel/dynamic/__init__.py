"""Estimators of the long run of a panel in which each unit has an ARDL model."""
