"""Random processes, and an engine that runs any function of their paths. It knows no test."""
