"""Readers, dates, transforms, vintages and lagged designs."""
