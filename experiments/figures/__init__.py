"""The scripts behind the figures and plots of the manual."""
