"""The autoregressive distributed-lag model of one series on others, and its bounds test."""
