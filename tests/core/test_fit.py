"""What a fit gives: summaries, ArviZ data, figures, the report and the saved file."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import arviz as az
import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesfish as bf
from bayesfish.core.kinds import description_of
from bayesfish.inference import storage
from bayesfish.models.surplus_production import priors

HOSTILE = "<script>alert('$x^$')</script>"


@pytest.fixture(scope="module")
def hostile():
    data = bf.example("halibut").data
    other = data["index"] * np.exp(np.random.default_rng(1).normal(0, 0.1, len(data)))
    table = data.rename(columns={"index": "index_=1+1"}).assign(**{f"index_{HOSTILE}": other})
    with pytest.warns(bf.AssessmentWarning):
        model = bf.SurplusProduction(
            table.assign(**{"<b>": 1}), name=HOSTILE, units=HOSTILE, resilience="high"
        )
        return model.fit(seed=1, draws=50, progress=False)


def test_summary(halibut):
    summary, B = halibut.summary(interval=0.8), halibut.draws("B_over_B_MSY")
    assert list(summary) == ["median", "mean", "sd", "lower", "upper", "ess", "r_hat"]
    assert B.dims == ("chain", "draw", "year")
    last = B.sel(year=1947).to_numpy()
    row = summary.loc["B_over_B_MSY"]
    np.testing.assert_allclose(
        row[["lower", "median", "upper"]], np.quantile(last, [0.1, 0.5, 0.9])
    )
    assert row["ess"] == pytest.approx(float(az.ess(last)), rel=0.01)
    assert halibut.summary("B_over_B_MSY")["median"][1947] == row["median"]
    assert halibut.probabilities()["overfished"] == (last < 1).mean()
    with pytest.raises(bf.InputError, match="Did you mean 'MSY'"):
        halibut.draws("msy")
    with pytest.raises(bf.InputError, match=r"such as 0\.95"):
        halibut.summary(interval=95)


def test_derived_quantities_follow_their_definitions(halibut):
    r, K, q = (halibut.draws(name).to_numpy().squeeze() for name in "rKq")
    expected = {
        "MSY": r * K / 4,
        "B_MSY": K / 2,
        "F_MSY": r / 2,
        "F_0.1": 0.45 * r,
        "E_MSY": r / 2 / q,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(halibut.draws(name).squeeze(), values)
    catch = halibut.draws("F_over_F_MSY") * halibut.draws("B_over_B_MSY") * halibut.draws("MSY")
    np.testing.assert_allclose(catch[1, 7], halibut.model.data["catch"])


def test_idata_has_the_right_likelihood_and_predictions(halibut):
    idata = halibut.idata
    B = np.concatenate([halibut.draws("B"), halibut.draws("B_next").to_numpy()[..., None]], axis=-1)
    mean = np.log(halibut.draws("q").to_numpy() * np.sqrt(B[..., 1:] * B[..., :-1]))
    index = stats.norm(mean, halibut.draws("sigma_index"))
    observed = np.log(halibut.model.data["index"].to_numpy())
    np.testing.assert_allclose(
        idata["log_likelihood"]["log_index"], index.logpdf(observed), atol=1e-8
    )
    shares = index.cdf(idata["posterior_predictive"]["log_index"]).ravel()
    assert stats.kstest(shares, "uniform").pvalue > 1e-3
    assert len(az.summary(idata, var_names=["r", "K"])) == 2
    assert az.loo(idata, var_name="log_index", pointwise=True).pareto_k.size == 33


@pytest.mark.parametrize(
    "kind", [None, "trajectories", "indices", "residuals", "production", "priors", "baselines"]
)
def test_figures_draw_and_leave_settings_alone(hostile, kind, tmp_path):
    before = dict(dict.items(matplotlib.rcParams))
    figure = hostile.plot(kind)
    figure.savefig(tmp_path / "figure.png", dpi=30)
    assert figure.axes
    assert all(axes.has_data() for axes in figure.axes)
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_an_unknown_figure_lists_the_known(halibut):
    with pytest.raises(bf.InputError, match="kobe, trajectories"):
        halibut.plot("pie")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_report_is_self_contained_and_leads_with_advice(halibut, tmp_path):
    halibut.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    order = [
        "the catch in 1948 should be no more than",
        "overfished in 1947",
        f"{(~bf.advise(halibut).checks(details=True)['note']).sum() - 1} checks",  # of the fit
        "Catch options",
        "Chains agree",
        "Kobe",
        "Long runs on one side",
        "Classical",
        "Seed",
        "nutpie",
    ]
    assert sorted(order, key=page.text.index) == order
    assert f"is {halibut.probabilities()['overfished']:.0%}" in page.text
    assert "Do not use" not in page.text
    assert len(page.links) > 12
    for link in set(page.links) - {"#checks"}:
        assert link.startswith("data:image/svg+xml;base64,")
        assert ElementTree.fromstring(base64.b64decode(link.split(",")[1])).tag.endswith("svg")


def test_users_text_stays_text_and_a_failed_fit_says_so(hostile, tmp_path):
    hostile.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"script", "b"}
    assert f"q[{HOSTILE}]" in page.text
    assert "unused column '<b>'" in page.text
    assert page.text.index("Do not use these results") < page.text.index("Findings")
    for shown in (hostile, hostile.model):
        assert "<script" not in shown._repr_html_()


@pytest.mark.parametrize("name", ["halibut", "hostile"])
def test_a_saved_fit_comes_back_whole(name, request, tmp_path, monkeypatch):
    fit = request.getfixturevalue(name)
    fit.save(tmp_path / "fit.nc")
    monkeypatch.setattr(priors, "_EMPIRICAL_R", (0.01, 0.02))  # as a later release might
    loaded = bf.load(tmp_path / "fit.nc")
    loaded.save(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded._tree, fit._tree)
    pd.testing.assert_frame_equal(loaded.model.data, fit.model.data)
    pd.testing.assert_frame_equal(loaded.checks(), fit.checks())
    assert loaded.settings == fit.settings
    assert description_of(loaded.model) == description_of(fit.model)
    assert repr(loaded) == repr(fit)


def test_files_that_are_not_whole_fits(hostile, tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    with pytest.raises(bf.InputError, match="There is no file"):
        bf.load(path)
    xr.Dataset({"x": ("a", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(bf.InputError, match="not a fit saved by bayesfish"):
        bf.load(path)

    hostile.save(path)
    whole = path.read_bytes()
    place = re.search(re.escape(hostile.draws("K").to_numpy()[0, 0].tobytes()), whole).start()
    for damaged in (whole[: len(whole) // 2], whole[:place] + bytes(8) + whole[place + 8 :]):
        path.write_bytes(damaged)
        with pytest.raises(bf.InputError, match="damaged"):
            bf.load(path)

    monkeypatch.setattr(storage, "FORMAT_VERSION", 99)
    hostile.save(path)
    monkeypatch.undo()
    with pytest.raises(bf.InputError, match=r"format version 99.*Upgrade"):
        bf.load(path)


def test_an_interrupted_save_keeps_the_earlier_file(hostile, tmp_path, monkeypatch):
    def interrupted(path, _):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "fit.nc").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hostile.save(tmp_path / "fit.nc")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fit.nc": "earlier"}


def test_every_check_has_a_short_key(halibut):
    checks = bf.advise(halibut).checks(details=True)
    assert checks["key"].str.fullmatch(r"\w{2,24}").all()
    assert checks.set_index("key").loc["r_hat", "check"] == "Chains agree (R-hat)"
