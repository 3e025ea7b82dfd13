"""The Bayesian model of Johndrow, Ball, Gargiulo and Lum (2020)."""

from sirdlib.johndrow.best_fit import maximum_likelihood
from sirdlib.johndrow.delay import alternative_delay, paper_delay
from sirdlib.johndrow.model import Model, Prior
from sirdlib.johndrow.posterior import Posterior
from sirdlib.johndrow.sampler import fit, fit_many
from sirdlib.johndrow.simulation import simulate

__all__ = [
    "Model",
    "Posterior",
    "Prior",
    "alternative_delay",
    "fit",
    "fit_many",
    "maximum_likelihood",
    "paper_delay",
    "simulate",
]
