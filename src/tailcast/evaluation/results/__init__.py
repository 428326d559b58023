"""Holds, shows and saves what a backtest found."""
