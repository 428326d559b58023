"""Data to start from: one bundled set, and downloads from the St. Louis Fed."""

from tailcast.data.bundled import us_macro

__all__ = ["us_macro"]
