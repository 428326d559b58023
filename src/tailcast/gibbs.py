"""The Gibbs updates that a model's `updates` lists. Subclass `Update` to write your own."""

from tailcast.inference.derived.prior_update import PriorUpdate
from tailcast.inference.sweep import Location, Sweep, Update, every
from tailcast.inference.updates.coefficients import Coefficients, RandomWalkPath
from tailcast.inference.updates.correlated_walks import CorrelatedWalks
from tailcast.inference.updates.errors import LaplaceMixing
from tailcast.inference.updates.gaussian_process import GaussianProcess
from tailcast.inference.updates.level_shift import LevelShift
from tailcast.inference.updates.quantile_line import QuantileLineMoves

__all__ = [
    "Coefficients",
    "CorrelatedWalks",
    "GaussianProcess",
    "LaplaceMixing",
    "LevelShift",
    "Location",
    "PriorUpdate",
    "QuantileLineMoves",
    "RandomWalkPath",
    "Sweep",
    "Update",
    "every",
]
