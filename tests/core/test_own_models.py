"""A model written outside the package gets all that a built-in one has."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, special

import bayesfish as bf
from bayesfish.core.examples import find_example
from bayesfish.core.kinds import KINDS
from bayesfish.inference import backends
from bayesfish.inference.backends import graphs
from bayesfish.inference.backends.lowering import scalars

QUIET = {"seed": 1, "progress": False}
RNG = np.random.default_rng(1)
X, STOCK = RNG.normal(0, 1, 60), RNG.uniform(50, 1000, 60)
SOCKEYE = pd.DataFrame({"stock": STOCK, "temperature": X})
SOCKEYE["recruits"] = 3 * STOCK * np.exp(-0.002 * STOCK - 0.3 * X + RNG.normal(0, 0.3, 60))


class WarmRicker(bf.Model):
    """Recruits fall with crowding, and change with the sea's temperature."""

    kind = "warm-ricker"
    needs = ("stock", "recruits", "temperature")

    def default_priors(self):
        return {
            "a": bf.LogNormal(median=2, log_sd=1),
            "b": bf.LogNormal(median=1 / self.data["stock"].max(), log_sd=1),
            "effect": bf.Normal(mean=0, sd=1),
            "sigma": bf.HalfNormal(sd=1),
        }

    def build(self, data, prior):
        log_median = pm.math.log(prior["a"] * data["stock"]) - prior["b"] * data["stock"]
        log_median += prior["effect"] * data["temperature"]
        pm.LogNormal("recruits", log_median, prior["sigma"], observed=data["recruits"])
        pm.Deterministic("S_max", 1 / prior["b"])


class Line(bf.Model):
    needs = ("x", "y")

    def default_priors(self):
        return {"level": bf.Normal(mean=0, sd=2), "effect": bf.Normal(mean=0, sd=2)}


class Mature(Line):
    def build(self, data, prior):
        pm.Bernoulli("y", logit_p=prior["level"] + prior["effect"] * data["x"], observed=data["y"])


class Counts(Line):
    def build(self, data, prior):
        mean = pt.exp(prior["level"] + prior["effect"] * data["x"])
        pm.NegativeBinomial("y", mu=mean, alpha=pm.Gamma("size", 4, 1), observed=data["y"])


class Pairs(Line):
    def build(self, data, prior):
        mean, both = (
            pt.stack([prior["level"], prior["effect"]]),
            pt.stack([data["x"], data["y"]], 1),
        )
        pm.MvNormal("pair", mean, cov=np.array([[1, 0.5], [0.5, 1]]), observed=both)


class Memory(Line):
    def build(self, data, prior):
        path = pytensor.scan(
            lambda x, last, effect: 0.5 * last + effect * x,
            data["x"],
            prior["level"],
            prior["effect"],
            return_updates=False,
        )
        pm.Normal("y", path, 1, observed=data["y"])


def least_squares(y, *columns):
    return np.linalg.lstsq(np.transpose(columns), y)[0]


def likeliest(log_likelihood):
    return optimize.minimize(lambda p: -log_likelihood(p[0] + p[1] * X).sum(), [0, 0]).x[1]


def own_cases():
    """Return each model, its data, and an estimate of the effect that owes nothing to PyMC."""
    logs = np.log(SOCKEYE["recruits"] / STOCK)
    mature = RNG.binomial(1, special.expit(X))
    counts = RNG.negative_binomial(4, 4 / (4 + np.exp(2 + 0.5 * X)))
    paired = 1 + 0.5 * X + RNG.normal(0, 0.87, 60)
    fading = np.convolve(X, 0.5 ** np.arange(60))[:60]
    remembered = 0.8 * fading + RNG.normal(0, 1, 60)
    cases = {
        Mature: (mature, likeliest(lambda m: mature * m - np.logaddexp(0, m))),
        Counts: (counts, likeliest(lambda m: counts * m - (counts + 4) * np.log(4 + np.exp(m)))),
        Pairs: (paired, paired.mean()),
        Memory: (remembered, least_squares(remembered, fading, 0.5 ** np.arange(1, 61))[0]),
    }
    return [
        (WarmRicker, SOCKEYE, least_squares(logs, X, STOCK, 1 + 0 * X)[0]),
        *((kind, pd.DataFrame({"x": X, "y": y}), effect) for kind, (y, effect) in cases.items()),
    ]


@pytest.mark.parametrize(
    ("kind", "table", "effect"),
    [
        pytest.param(*x, id=x[0].__name__, marks=[pytest.mark.long] * (x[0] is Memory))
        for x in own_cases()
    ],
)
def test_a_model_gets_everything(kind, table, effect, tmp_path):
    model = kind(table)
    fit = model.fit(**QUIET)
    row = fit.summary().loc["effect"]
    assert fit.converged
    assert abs(row["mean"] - effect) < 0.4 * row["sd"]
    assert fit.checks().query("check.str.startswith('Predictions')")["passed"].item()
    assert {"posterior_predictive", "log_likelihood", "observed_data"} <= set(fit._tree.children)
    assert fit.plot().axes
    fit.report(tmp_path / "report.html")
    fit.save(tmp_path / "fit.nc")
    again = bf.load(tmp_path / "fit.nc")
    assert type(again.model) is kind
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    assert "effect" in model.to_pymc().named_vars

    simulated = model.simulate({"effect": -1}, seed=1)
    assert simulated.attrs["truth"]["effect"] == -1
    refit = kind(simulated, priors={"effect": bf.Normal(mean=0, sd=2)}).fit(**QUIET)
    row = refit.summary().loc["effect"]
    assert abs(row["mean"] + 1) < 3.5 * row["sd"]


def test_own_models_are_compared_calibrated_and_fitted_in_a_batch(tmp_path):
    fits = {
        "warm": WarmRicker(SOCKEYE).fit(**QUIET),
        "plain": WarmRicker(SOCKEYE, priors={"effect": 0}).fit(**QUIET),
    }
    assert bf.compare(fits).loc["plain", "difference"] < -10
    assert fits["warm"].settings["runs"][-1]["backend"] == "compiled"
    result = bf.calibrate(fits["warm"].model, 12, chains=2, draws=150, workers=1, progress=False)
    assert set(result.summary().index) == {"a", "b", "effect", "sigma", "S_max"}
    assert result.summary()["coverage"].mean() > 0.7
    stocks = {"north": SOCKEYE[:30], "south": SOCKEYE[30:]}
    batch = bf.fit_many(stocks, WarmRicker, out=tmp_path, workers=1, progress=False)
    assert batch.summary()["effect"].between(-0.5, -0.1).all()
    assert type(batch["north"].model) is WarmRicker
    again = bf.fit_many(stocks, WarmRicker, out=tmp_path, workers=1, progress=False)
    assert not again.reused  # the class may have been edited since


@pytest.mark.long
def test_a_model_in_a_script_reaches_the_workers(tmp_path):
    SOCKEYE.to_csv(tmp_path / "sockeye.csv", index=False)
    (tmp_path / "script.py").write_text(
        f"import pymc as pm\nimport bayesfish as bf\n{inspect.getsource(WarmRicker)}\n"
        "stocks = dict.fromkeys('ab', 'sockeye.csv')\n"
        "batch = bf.fit_many(stocks, WarmRicker, workers=2)\n"
        "result = bf.calibrate(batch['a'].model, 2, workers=2)\n"
        "print(type(batch['b'].model).__name__, set(result.fits()['outcome']))\n"
    )
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout.strip() == "WarmRicker {'converged'}", run.stderr


class Extended(WarmRicker):
    """It replaces each of the further methods."""

    def __init__(self, data, power=1.0, **options):
        self.power = power
        super().__init__(data, **options)

    def read(self, data):
        return data.query("stock > 100")

    def build(self, data, prior):
        super().build({**data, "temperature": self.power * data["temperature"]}, prior)

    def baselines(self):
        yield "Guess", lambda: pd.DataFrame({"estimate": {"a": 2.5}})

    def derive(self, posterior):
        return posterior.assign(R_max=posterior["a"] / posterior["b"] / np.e)

    def checks(self, fit):
        yield bf.Check("Enough years", len(self.data) > 100, len(self.data), "Add years.")

    def figures(self, fit):
        own = {"The pairs": lambda axes: axes.plot("stock", "recruits", "o", data=self.data)}
        return own | super().figures(fit)


def test_further_methods_and_options_are_used_and_saved(tmp_path):
    one, two = (Extended(SOCKEYE, power).fit(**QUIET) for power in (1.0, 2.0))
    # The same source with another constant must not get the same compiled code.
    assert float(one.draws("effect").mean() / two.draws("effect").mean()) == pytest.approx(
        2, rel=0.05
    )
    two.save(tmp_path / "fit.nc")
    fit = bf.load(tmp_path / "fit.nc")
    assert (fit.model.kind, fit.model.power, len(fit.model.data)) == (
        "extended",
        2,
        sum(STOCK > 100),
    )
    assert "R_max" in fit.summary().index
    assert len(fit.plot().axes[0].lines[0].get_xdata()) == sum(STOCK > 100)
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("The pairs", "Add years.", "Guess"))


def test_a_subclass_of_a_built_in_model_is_its_own(tmp_path, monkeypatch):
    class Cautious(bf.Depletion):
        def __init__(self, data, **options):
            super().__init__(data, overdispersion=False, **options)

        def derive(self, posterior):
            return super().derive(posterior).assign(half=posterior["N0"] / 2)

    model = Cautious(find_example("depletion").path)
    model.fit(**QUIET).save(tmp_path / "fit.nc")
    assert type(bf.load(tmp_path / "fit.nc").model) is Cautious
    assert type(model.replica({}, np.random.default_rng(1))[0]) is Cautious
    assert bf.load(tmp_path / "fit.nc").plot().axes
    monkeypatch.delitem(KINDS, "cautious")
    with pytest.raises(bf.InputError, match=r"no cautious model here.*define or import its class"):
        bf.load(tmp_path / "fit.nc")


def test_draws_from_pymc_become_a_fit(tmp_path):
    model = bf.example("stock-recruit", autocorrelated=False)
    with model.to_pymc() as pymc:
        pm.Deterministic("twice", 2 * pymc["a"])
        idata = pm.sample(1000, chains=2, random_seed=1, progressbar=False, cores=1)
    fit, ours = bf.Fit.from_idata(model, idata), model.fit(**QUIET)
    assert fit.summary("twice")["mean"].item() == pytest.approx(
        2 * ours.draws("a").mean().item(), rel=0.1
    )
    assert bf.compare({"theirs": fit, "ours": ours})["difference"].min() > -1
    fit.save(tmp_path / "fit.nc")
    bf.load(tmp_path / "fit.nc").report(tmp_path / "report.html")
    with pytest.raises(bf.InputError, match="other values of log_recruits"):
        bf.Fit.from_idata(bf.StockRecruit(model.data.eval("recruits = 2 * recruits")), idata)
    with pytest.raises(bf.InputError, match="give another expected"):
        bf.Fit.from_idata(bf.StockRecruit(model.data, curve="ricker"), idata)
    with pytest.raises(bf.InputError, match="not from this model"):
        bf.Fit.from_idata(bf.example("depletion"), idata)


def test_a_compiler_that_is_wrong_is_not_used(monkeypatch):
    monkeypatch.setattr(graphs, "_kept", [])
    monkeypatch.setitem(scalars._INTRINSICS, "Log", "log2")
    said = []
    assert backends.density_of(WarmRicker(SOCKEYE).program(), said.append).backend == "pytensor"
    assert "PyTensor's back end" in said[-1]
    assert "differ from PyMC's" in said[-1]


@pytest.mark.long
@pytest.mark.parametrize("kind", ["stock-recruit"])
def test_built_in_models_agree_without_the_compiler(kind, monkeypatch):
    fast = bf.example(kind).fit(**QUIET).summary()
    monkeypatch.setenv("BAYESFISH_BACKEND", "pytensor")
    fit = bf.example(kind).fit(**QUIET)
    assert fit.settings["runs"][-1]["backend"] == "pytensor"
    slow = fit.summary()
    errors = fast["sd"] * np.hypot(fast["ess"] ** -0.5, slow["ess"] ** -0.5)
    assert (abs(fast["mean"] - slow["mean"]) < 4 * errors).all()


def with_build(build, **members):
    kind = type("Odd", (Line,), {"build": lambda self, data, prior: build(data, prior), **members})
    return kind(pd.DataFrame({"x": X, "y": X**2}))


MISTAKES = {
    "Unknown column 'z'.*x, y": lambda: with_build(lambda d, p: d["z"]).to_pymc(),
    "only continuous parameters": lambda: with_build(lambda d, p: pm.Poisson("n", 3)).fit(),
    "Unknown prior 'efect'": lambda: WarmRicker(SOCKEYE, priors={"efect": 0}),
    "a must be above zero": lambda: WarmRicker(SOCKEYE, priors={"a": -1}),
    "Unknown option of Extended 'powr'": lambda: Extended(SOCKEYE, powr=2),
    "no 'temperature' column": lambda: WarmRicker(SOCKEYE.drop(columns="temperature")),
    "leave its own result": lambda: with_build(None, read=lambda self, data: data / 10),
    "built-in model's kind": lambda: with_build(None, kind="growth"),
    "from each other": lambda: with_build(
        lambda d, p: pm.Normal("y", p["effect"] * d["y"][:-1], 1, observed=d["y"][1:])
    ).simulate(),
    "must observe columns": lambda: with_build(
        lambda d, p: pm.Normal("y", p["level"], 1, observed=d["y"] * 2)
    ).simulate(),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(message):
    with pytest.raises(bf.InputError, match=message):
        MISTAKES[message]()
