"""Questions about a test: critical values, size, power, envelopes and design."""
