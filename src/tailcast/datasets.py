"""Data to start from: two bundled sets, and downloads from the St. Louis Fed."""

from tailcast.data.bundled import us_cpi, us_macro
from tailcast.data.downloads import fred, fred_md, fred_qd

__all__ = ["fred", "fred_md", "fred_qd", "us_cpi", "us_macro"]
