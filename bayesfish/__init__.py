"""Bayesian fish stock assessment.

The names in `__all__` are the public interface. Other modules may change between releases.
"""

from bayesfish import classical, rules
from bayesfish._version import __version__
from bayesfish.advice.economics import UnregulatedFishery
from bayesfish.advice.harvest.advice import advise
from bayesfish.advice.harvest.pool import pool
from bayesfish.advice.harvest.projection import project
from bayesfish.advice.mse import closed_loop
from bayesfish.advice.per_recruit import YieldPerRecruit
from bayesfish.advice.stocking import Stocking
from bayesfish.batch import fit_many
from bayesfish.errors import AssessmentWarning, InputError
from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Beta, Fixed, HalfNormal, LogNormal, Normal, Prior, Uniform
from bayesfish.models import natural_mortality
from bayesfish.models.asymptotic_weight import asymptotic_weight
from bayesfish.models.base import Model
from bayesfish.models.calibration import calibrate
from bayesfish.models.catch_curve import CatchCurve
from bayesfish.models.cohort_mortality import CohortMortality
from bayesfish.models.comparison import compare
from bayesfish.models.culture_fishery import CultureFishery
from bayesfish.models.depletion import Depletion
from bayesfish.models.examples import example
from bayesfish.models.fit import Fit, load
from bayesfish.models.gillnet_selectivity import GillnetSelectivity
from bayesfish.models.grouped_tag_recovery import GroupedTagRecovery
from bayesfish.models.growth import Growth
from bayesfish.models.growth_increment import GrowthIncrement
from bayesfish.models.length_weight import LengthWeight
from bayesfish.models.selectivity import Selectivity
from bayesfish.models.stock_recruit import StockRecruit
from bayesfish.models.surplus_production import SurplusProduction
from bayesfish.models.tag_recovery import TagRecovery

__all__ = [
    "AssessmentWarning",
    "Beta",
    "CatchCurve",
    "Check",
    "CohortMortality",
    "CultureFishery",
    "Depletion",
    "Fit",
    "Fixed",
    "GillnetSelectivity",
    "GroupedTagRecovery",
    "Growth",
    "GrowthIncrement",
    "HalfNormal",
    "InputError",
    "LengthWeight",
    "LogNormal",
    "Model",
    "Normal",
    "Prior",
    "Selectivity",
    "StockRecruit",
    "Stocking",
    "SurplusProduction",
    "TagRecovery",
    "Uniform",
    "UnregulatedFishery",
    "YieldPerRecruit",
    "__version__",
    "advise",
    "asymptotic_weight",
    "calibrate",
    "classical",
    "closed_loop",
    "compare",
    "example",
    "fit_many",
    "load",
    "natural_mortality",
    "pool",
    "project",
    "rules",
]
