"""ICES's rb, rfb and chr rules, against its advice for western Channel plaice."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish import classical

# The lowest value, then 2017 to 2021.
PLAICE = [0.280337, 1.332366, 1.132760, 0.840728, 0.599633, 1.028430]
LENGTHS = {"L_mean": 319.1974, "L_c": 264, "L_inf": 585, "K": 0.1}


@pytest.mark.parametrize(
    ("rule", "given", "before_the_clause"),
    [
        (classical.rb, {}, 643.42),
        (classical.rfb, LENGTHS, 1133.54),
        (classical.rfb, LENGTHS | {"K": 0.25}, 1133.54 * 0.9 / 0.95),
        (classical.chr, {"harvest_rate": 2212.27}, 1137.58),
    ],
)
def test_plaice(rule, given, before_the_clause):
    assert rule(PLAICE, 1742, stability=False, **given) == pytest.approx(before_the_clause, 1e-5)
    assert rule(PLAICE, 1742, **given) == pytest.approx(1219.4)


def test_the_clause_holds_only_above_the_trigger():
    assert classical.rb([1, 1, 1, 5, 5], 100) == pytest.approx(120)
    assert classical.rb([4, 4, 4, 3, 1], 100) == pytest.approx(100 * 0.5 / (1.4 * 4) * 0.5)
    assert classical.rb([4, 4, 4, 3, 1], 100, trigger=1) == pytest.approx(70)


def test_a_missing_year_is_left_out_and_does_not_shift_the_others():
    by_year = pd.Series({2010: 0.1, 2015: 9, 2016: 2, 2018: 4, 2020: 6})
    for index in (by_year, [0.1, 9, 2, np.nan, 4, np.nan, 6, np.nan]):
        assert classical.rb(index, 100, stability=False) == pytest.approx(100 * 6 / 3 * 0.5)


def test_lengths_of_the_catch():
    found = classical.catch_lengths([40, 10, 20, 30], [20, 49, 50, 100])
    assert found == pytest.approx({"L_c": 20, "L_mean": (800 + 1000 + 3000) / 170})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.rb([1, 2, 3], 100), "needs five"),
        (lambda: classical.rb([1, 2, -9, 3, 4], 100), "zero or more"),
        (lambda: classical.rb(PLAICE, 0), "closed fishery"),
        (lambda: classical.rfb(PLAICE, 1, **LENGTHS | {"K": 0.4}), "Use chr"),
        (lambda: classical.rfb(PLAICE, 1, **LENGTHS | {"L_inf": 58.5}), "one unit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(bf.InputError, match=message):
        call()
