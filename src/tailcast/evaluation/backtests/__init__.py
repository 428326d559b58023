"""Runs backtests: here, on the local cores or on a cluster."""
