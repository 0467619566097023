"""Closed-form and least-squares estimators, as plain functions on arrays.

Each returns a DataFrame indexed by quantity, with `estimate`, `se`, and the `lower` and `upper`
ends of a 95% confidence interval; but `pope`, `vpa` and `jones` give numbers and F by age or
length, `age_length_key` shares by age, the advice rules `rb`, `rfb` and `chr` a catch, and
`catch_lengths` two lengths. None of them imports PyMC.
"""

from bayesfish.classical.catch_curve import age_length_key, catch_curve_regression, chapman_robson
from bayesfish.classical.catch_effort import beverton_holt_regression, delury, leslie
from bayesfish.classical.data_limited import catch_lengths, chr, rb, rfb
from bayesfish.classical.growth import growth_least_squares, length_weight_regression
from bayesfish.classical.increments import (
    chapman_increments,
    delta_search,
    fabens,
    ford_walford,
    gulland_holt,
    willers,
)
from bayesfish.classical.length_mortality import (
    beverton_holt_mean_length,
    jones,
    length_converted_catch_curve,
    powell_wetherall,
)
from bayesfish.classical.modes import elefan
from bayesfish.classical.production import (
    caddy_csirke,
    catchability_from_tags,
    effort_response,
    equilibrium_fox,
    equilibrium_schaefer,
    schaefer_1954,
)
from bayesfish.classical.production_likelihood import observation_error_fit
from bayesfish.classical.recruitment import biomass_limit, stock_recruit_least_squares
from bayesfish.classical.selectivity import (
    covered_codend_fit,
    gillnet_fit,
    maturity_regression,
    minimum_chi_square,
    one_sample_fit,
    paired_gear_fit,
    ratio_chi_square,
)
from bayesfish.classical.tags import (
    chapman_tags,
    deemer_votaw,
    deemer_votaw_regression,
    exact_times,
    grouped_tags_fit,
    gulland,
    petersen,
    short_interval_regression,
)
from bayesfish.classical.virtual_population import pope, vpa

__all__ = [
    "age_length_key",
    "beverton_holt_mean_length",
    "beverton_holt_regression",
    "biomass_limit",
    "caddy_csirke",
    "catch_curve_regression",
    "catch_lengths",
    "catchability_from_tags",
    "chapman_increments",
    "chapman_robson",
    "chapman_tags",
    "chr",
    "covered_codend_fit",
    "deemer_votaw",
    "deemer_votaw_regression",
    "delta_search",
    "delury",
    "effort_response",
    "elefan",
    "equilibrium_fox",
    "equilibrium_schaefer",
    "exact_times",
    "fabens",
    "ford_walford",
    "gillnet_fit",
    "grouped_tags_fit",
    "growth_least_squares",
    "gulland",
    "gulland_holt",
    "jones",
    "length_converted_catch_curve",
    "length_weight_regression",
    "leslie",
    "maturity_regression",
    "minimum_chi_square",
    "observation_error_fit",
    "one_sample_fit",
    "paired_gear_fit",
    "petersen",
    "pope",
    "powell_wetherall",
    "ratio_chi_square",
    "rb",
    "rfb",
    "schaefer_1954",
    "short_interval_regression",
    "stock_recruit_least_squares",
    "vpa",
    "willers",
]
