"""The `Forecast` that every model ends in, and the distributions behind it."""
