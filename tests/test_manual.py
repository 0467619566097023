"""Run the examples of the README and the manual, page by page, in an empty folder.

Every Python block runs, and every `bayesfish` command of a shell block. A TOML block is written to
the file that its first line names.
"""

import inspect
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core.kinds import MODELS
from bayesfish.models.surplus_production import graph

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\.venv/bin/)?bayesfish (.*)", re.MULTILINE)


def steps(page):
    for language, code in BLOCK.findall(page.read_text()):
        if language == "sh":
            yield from (("sh", line) for line in COMMAND.findall(code.replace("\\\n", " ")))
        else:
            yield language, code


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if any(steps(page))
]


@pytest.mark.manual
@pytest.mark.filterwarnings("default::bayesfish.AssessmentWarning")  # as for a user
@pytest.mark.filterwarnings("error:The fit did not converge")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in steps(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code)
        else:
            result = CliRunner().invoke(app, shlex.split(code, True), catch_exceptions=False)
            assert result.exit_code == 0, f"{code}\n{result.output}"


@pytest.mark.parametrize("kind", MODELS)
def test_each_model_has_its_page(kind):
    page = ROOT / "docs" / "models" / f"{kind}.md"
    headings = set(re.findall(r"^## (.*)", page.read_text(), re.MULTILINE))
    assert {"Data", "Equations", "Priors", "Assumptions", "Checked against"} <= headings
    assert page in PAGES


def test_the_api_page_has_every_name():
    listed = re.findall(r":: bayesfish\.(\w+)", (ROOT / "docs" / "api.md").read_text())
    assert set(bf.__all__) - set(listed) == {"__version__"}


def test_the_production_models_page_prints_its_graph():
    page = (ROOT / "docs" / "models" / "surplus-production.md").read_text()
    assert all(inspect.getsource(x) in page for x in (graph.random_path, graph.build))
