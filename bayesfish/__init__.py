"""Bayesian fish stock assessment.

The names in `__all__` are the public interface. Other modules may change between releases.
"""

from bayesfish import classical, rules
from bayesfish._version import __version__
from bayesfish.advice.economics import UnregulatedFishery
from bayesfish.advice.harvest.assessment import advise
from bayesfish.advice.harvest.closed_loop import closed_loop
from bayesfish.advice.harvest.pool import pool
from bayesfish.advice.harvest.projection import project
from bayesfish.advice.per_recruit.calculator import YieldPerRecruit
from bayesfish.advice.per_recruit.from_fits import asymptotic_weight
from bayesfish.advice.stocking.calculator import Stocking
from bayesfish.assess.plan import assess, inspect
from bayesfish.batch.run import fit_many
from bayesfish.core import natural_mortality
from bayesfish.core.calibration import calibrate
from bayesfish.core.comparison import compare
from bayesfish.core.examples import example
from bayesfish.core.fit import Fit, load
from bayesfish.core.model import Model
from bayesfish.errors import AssessmentWarning, InputError
from bayesfish.inference.checks import Check
from bayesfish.inference.priors import Beta, Fixed, HalfNormal, LogNormal, Normal, Prior, Uniform
from bayesfish.models.catch_at_age.model import CatchAtAge
from bayesfish.models.catch_curve.model import CatchCurve
from bayesfish.models.cohort_mortality import CohortMortality
from bayesfish.models.culture_fishery.model import CultureFishery
from bayesfish.models.depletion import Depletion
from bayesfish.models.gillnet_selectivity import GillnetSelectivity
from bayesfish.models.grouped_tag_recovery import GroupedTagRecovery
from bayesfish.models.growth.model import Growth
from bayesfish.models.growth_increment import GrowthIncrement
from bayesfish.models.integrated.model import Integrated
from bayesfish.models.length_based_spr.model import LengthBasedSPR
from bayesfish.models.length_frequency.model import LengthFrequency
from bayesfish.models.length_weight import LengthWeight
from bayesfish.models.maturity_ogive import MaturityOgive
from bayesfish.models.selectivity import Selectivity
from bayesfish.models.stock_recruit import StockRecruit
from bayesfish.models.surplus_production.model import SurplusProduction
from bayesfish.models.tag_recovery.model import TagRecovery

__all__ = [
    "AssessmentWarning",
    "Beta",
    "CatchAtAge",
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
    "Integrated",
    "LengthBasedSPR",
    "LengthFrequency",
    "LengthWeight",
    "LogNormal",
    "MaturityOgive",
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
    "assess",
    "asymptotic_weight",
    "calibrate",
    "classical",
    "closed_loop",
    "compare",
    "example",
    "fit_many",
    "inspect",
    "load",
    "natural_mortality",
    "pool",
    "project",
    "rules",
]
