"""Filters and sequential MCMC, which learn date by date."""
