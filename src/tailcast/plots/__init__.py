"""Figures. They take arrays and frames, return matplotlib Axes, and are reached through methods."""
