"""What every test shares: batching, bad data, p-values, results and their display."""
