"""An outlook as one HTML page that can be forwarded, with its numbers in a CSV."""

from tailcast.outlook.report.writing import write_report

__all__ = ["write_report"]
