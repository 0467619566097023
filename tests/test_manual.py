"""The manual's examples run, and its pages are complete."""

import inspect
import re

import pytest

import bayesfish as bf
from bayesfish.core.kinds import MODELS
from bayesfish.models.surplus_production import graph
from tests.manual import FIGURES, IMAGE, PAGES, ROOT, run, stale


@pytest.mark.manual
@pytest.mark.filterwarnings("default::bayesfish.AssessmentWarning")  # as for a user
@pytest.mark.filterwarnings("error:The fit did not converge")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, figures = run(page)
    assert not stale(page.read_text(), text), f"Run: python -m tests.manual {page.stem}"
    assert all((FIGURES / name).exists() for name in figures)


def test_stale_output_is_found():
    shown = "MSY is 1,200 t.\nK  0.300  0.301  0.025  0.250  0.350  2,100  1.00"
    assert not stale(shown, "MSY is 1,230 t.\nK  0.302  0.303  0.026  0.245  0.356  1,500  1.00")
    assert stale(shown, shown.replace("1,200", "1,400"))
    assert stale(shown, shown.replace("0.300", "0.310"))
    assert stale(shown, shown.replace("MSY", "Yield"))
    assert stale(shown, shown + "\nAll checks passed.")


@pytest.mark.parametrize("kind", MODELS)
def test_each_model_has_its_page(kind):
    page = ROOT / "docs" / "models" / f"{kind}.md"
    headings = set(re.findall(r"^## (.*)", page.read_text(), re.MULTILINE))
    assert {"Data", "Equations", "Priors", "Assumptions", "Checked against"} <= headings
    assert page in PAGES
    assert all(f"```{x}\n" in page.read_text() for x in ("output", "math"))
    assert IMAGE.search(page.read_text())


def test_the_api_page_has_every_name():
    listed = re.findall(r":: bayesfish\.(\w+)", (ROOT / "docs" / "api.md").read_text())
    assert set(bf.__all__) - set(listed) == {"__version__"}


def test_the_production_models_page_prints_its_graph():
    page = (ROOT / "docs" / "models" / "surplus-production.md").read_text()
    assert all(inspect.getsource(x) in page for x in (graph.random_path, graph.build))
