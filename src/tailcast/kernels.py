"""Covariance functions for `GPDPM`. Subclass `Kernel` to add your own."""

from tailcast.models.nonparametric.covariances import Gaussian, Kernel, Matern

__all__ = ["Gaussian", "Kernel", "Matern"]
