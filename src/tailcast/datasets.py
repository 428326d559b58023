"""Data to start from: one bundled set, and downloads from the St. Louis Fed."""

from tailcast.data.bundled import us_macro
from tailcast.data.downloads import fred, fred_md, fred_qd

__all__ = ["fred", "fred_md", "fred_qd", "us_macro"]
