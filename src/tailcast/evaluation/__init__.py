"""Scores and tests of forecasts, as plain functions of arrays."""

from tailcast.evaluation.accuracy import diebold_mariano, model_confidence_set
from tailcast.evaluation.hits import christoffersen, engle_manganelli, kupiec
from tailcast.evaluation.results.drivers import Drivers, lasso_summary
from tailcast.evaluation.samples import Significance
from tailcast.evaluation.scores import absolute_error, covered, crps, quantile_score, squared_error
from tailcast.evaluation.specification import (
    RossiSekhposyan,
    anderson_darling,
    berkowitz,
    doornik_hansen,
    kolmogorov_smirnov,
    ljung_box,
    rossi_sekhposyan,
)

__all__ = [
    "Drivers",
    "RossiSekhposyan",
    "Significance",
    "absolute_error",
    "anderson_darling",
    "berkowitz",
    "christoffersen",
    "covered",
    "crps",
    "diebold_mariano",
    "doornik_hansen",
    "engle_manganelli",
    "kolmogorov_smirnov",
    "kupiec",
    "lasso_summary",
    "ljung_box",
    "model_confidence_set",
    "quantile_score",
    "rossi_sekhposyan",
    "squared_error",
]
