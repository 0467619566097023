"""The closed forms for lengths, against TropFishR, fishmethods, FSA and the method's own values."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish import classical
from bayesfish.data.dates import in_years
from bayesfish.equations.growth import share_grown
from bayesfish.equations.length_frequency import growth_hazard
from bayesfish.equations.spawning_potential import catch_shares, ogive, spawning_potential
from tests.length_simulator import Stock, length_samples
from tests.reference import reference_case, reference_folder

METHODS = {
    "length_converted": classical.length_converted_catch_curve,
    "mean_length": classical.beverton_holt_mean_length,
    "powell_wetherall": classical.powell_wetherall,
}
OURS = {"Linf": "L_inf", "K": "K", "first_class": "first", "last_class": "last"}
STOCKS = "goatfish_manila_bay hake_senegal textbook_ascending_limb textbook_three_periods"


@pytest.mark.parametrize("name", [*STOCKS.split(), "simulated_pooled_year"])
def test_mortality_from_lengths(name):
    path, fits = reference_case("length_mortality", name)
    table, compared = pd.read_csv(path), 0
    for method, function in METHODS.items():
        for fit in (x for key, x in fits.items() if key.startswith(method)):
            settings, wanted = fit["settings"], dict(fit["results"])
            rows = table[table["year"] == settings["year"]] if "year" in settings else table
            given = {ours: settings[theirs] for theirs, ours in OURS.items() if theirs in settings}
            if "Lc" in settings:
                given["first"] = rows["length"][rows["length"] > settings["Lc"]].min()
            found = function(rows["length"], rows["count"], **given)
            ours = found["estimate"].rename({"L_inf": "Linf"}).to_dict()
            if "Z_se" in wanted:
                ours |= {"Z_se": found["se"]["Z"], "Z_95": list(found.loc["Z", "lower":])}
            for key in (x for x in wanted if x != "n" and not x.startswith("n_")):
                assert ours[key] == pytest.approx(wanted[key], rel=1e-6), (fit["id"], key)
                compared += 1
    assert compared >= 4


def test_jones():
    path, fits = reference_case("length_mortality", "hake_senegal")
    table, wanted = pd.read_csv(path), fits["jones_cohort_analysis"]["results"]
    found = classical.jones(table["length"], table["count"], L_inf=130, K=0.1, M=0.28, a=1e-5)
    for name in ("N", "F", "mean_N", "biomass"):
        assert found[name].tolist() == pytest.approx(wanted[name], rel=1e-6)


def test_the_errors_of_mean_length_and_powell_wetherall_are_those_of_sampling():
    edges, rng = np.arange(20, 81, 2.0), np.random.default_rng(1)
    shares = -np.diff((1 - edges / 80) ** 3)
    samples = rng.multinomial(3000, shares / shares.sum(), 150)
    for function, name, given in (
        (classical.beverton_holt_mean_length, "Z", {"L_inf": 80, "K": 0.5}),
        (classical.powell_wetherall, "L_inf", {"last": 61}),
    ):
        found = pd.DataFrame(
            function(edges[1:] - 1, x, first=21, **given).loc[name] for x in samples
        )
        assert found["estimate"].mean() == pytest.approx({"Z": 1.5, "L_inf": 80}[name], rel=0.02)
        assert found["se"].mean() == pytest.approx(found["estimate"].std(), rel=0.2)


@pytest.mark.parametrize(
    ("length", "count", "given", "problem"),
    [
        ([10, 12, 14, 18, 20], [5, 9, 7, 4, 2], {}, "even steps"),
        ([10, 12, 14, 16, 18], [5, 9, 20, 40, 80], {"first": 10}, "don't fall with age"),
        ([10, 12, 14, 16, 18], [9, 8, 6, 4, 2], {"last": 18, "L_inf": 18}, "reaches L_inf"),
    ],
)
def test_a_catch_curve_refuses_what_it_cannot_fit(length, count, given, problem):
    with pytest.raises(bf.InputError, match=problem):
        classical.length_converted_catch_curve(length, count, **{"L_inf": 30, "K": 0.5} | given)


@pytest.mark.parametrize("case", ["base", "unfished", "low_MK", "fine"])
def test_spawning_potential_from_given_values(case):
    fit = reference_case("spawning_potential", "forward")[1][case]
    s = fit["settings"]
    edges = np.arange(0, s["highest_edge"] + 1, s["class_width"], dtype=float)
    names = {"Linf": "L_inf", "CV_Linf": "length_cv"}
    names |= {"maturity_L50": "L50_mature", "maturity_L95": "L95_mature"}
    p = {names.get(name, name): value for name, value in s.items()}
    selected = ogive(edges[1:] - s["class_width"] / 2, s["SL50"], s["SL95"])
    table = pd.read_csv(reference_folder("spawning_potential") / "forward_compositions.csv")
    wanted = table["p_midpoint"][table["id"] == case].tolist()
    assert catch_shares(edges, selected, p) == pytest.approx(wanted, abs=1e-9)
    SPR = spawning_potential(edges, selected, p)
    assert pytest.approx(fit["results"]["SPR_midpoint"], abs=1e-8) == SPR


@pytest.mark.parametrize("case", ["growth_curve_1", "growth_curve_2"])
def test_seasonal_growth(case):
    fit = reference_case("length_frequency", "simulated_seasonal")[1][case]
    p, time = fit["settings"], np.array(fit["results"]["t"])
    found = p["Linf"] * share_grown(1, growth_hazard(time, time - p["b"], p))
    assert found == pytest.approx(fit["results"]["length"], rel=1e-8)


def elefan(table, **options):
    matrix = table.pivot_table("count", "date", "length", "sum", fill_value=0)
    time = in_years(matrix.index.to_numpy(str))
    return classical.elefan(time, matrix.columns, matrix, **options)["estimate"]


@pytest.mark.parametrize("kind", ["seasonal", "steady"])
def test_elefan_ends_where_tropfishr_does(kind):
    path, fits = reference_case("length_frequency", f"simulated_{kind}")
    theirs = pd.DataFrame(fits[f"elefan_{kind}_window_11"]["results"]).rename(columns=OURS)
    ours = elefan(pd.read_csv(path), seasonal=kind == "seasonal", L_inf=(70, 110), K=(0.1, 1))
    for name in ("L_inf", "K", *["C", "ts"] * (kind == "seasonal")):
        assert 0.95 * theirs[name].min() < ours[name] < 1.05 * theirs[name].max(), name


def test_elefan_follows_clear_modes():
    stock = Stock(K=0.6, F=0.3, M=0.5, L50=10, L95=13, L_inf_cv=0.04, K_cv=0.04, season=0.03)
    fish = length_samples(stock, 1, fish=1000, recruits=4000)
    found = elefan(fish.assign(length=fish["length"].clip(12, 63).round(), count=1))
    assert found["phi_prime"] == pytest.approx(np.log10(0.6 * 60**2), abs=0.05)
    assert found["t_anchor"] == pytest.approx(0.3, abs=0.1)


def key_of(name):
    path, fits = reference_case("age_length_key", name)
    table = pd.read_csv(path)
    key = classical.age_length_key(table["length"], table["age"], table["count"])
    return key, fits["forward_key"]["results"]


@pytest.mark.parametrize("name", ["snapper_new_zealand", "spot_virginia"])
def test_the_age_length_key(name):
    key, wanted = key_of(name)
    assert key.index.tolist() == wanted["age"]
    for column in ("proportion", "se"):
        assert key[column].tolist() == pytest.approx(wanted[column], rel=1e-6)


def test_a_keys_sample_size_gives_the_scatter_of_repeated_surveys():
    rng, ages, keys = np.random.default_rng(1), np.arange(1, 9), []
    shares = np.exp(-0.5 * ages) / np.exp(-0.5 * ages).sum()
    for _ in range(60):
        age = rng.choice(ages, 3000, p=shares)
        length = (60 * (1 - np.exp(-0.3 * age)) * rng.normal(1, 0.1, 3000)).clip(13, 53) // 4
        is_aged = pd.Series(length).groupby(length).cumcount() < 15
        keys.append(classical.age_length_key(length, np.where(is_aged, age, np.nan)))
    errors = pd.DataFrame(x["proportion"] for x in keys).reindex(columns=ages).fillna(0) - shares
    true_size = shares @ (1 - shares) / (errors**2).mean().sum()
    assert np.mean([x["sample_size"].iloc[0] for x in keys]) == pytest.approx(true_size, rel=0.25)
    assert true_size < 1000


def test_a_catch_curve_takes_a_key_with_its_sample_size(tmp_path):
    key = classical.age_length_key(
        np.repeat([10, 20, 30], 4), [1, 2, 3, None] * 3, [9, 1, 0, 990, 2, 6, 2, 490, 0, 3, 7, 190]
    )
    key.to_csv(tmp_path / "key.csv")
    for source in (key, tmp_path / "key.csv"):
        model = bf.CatchCurve(source, first_age=1, last_age=3)
        assert model.data["count"].sum() == key["sample_size"].iloc[0] < 100


def test_a_class_without_aged_fish_is_pooled_with_the_nearest():
    with pytest.warns(bf.AssessmentWarning, match="30 fish are of lengths at which none was aged"):
        key = classical.age_length_key([10, 20, 22], [1, 2, None], [50, 20, 30])
    assert key["proportion"].tolist() == [0.5, 0.5]
