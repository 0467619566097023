"""Each entry point has a full docstring, and its example gives what it says.

The examples take `bf`, `np` and `pd` as imported. Draws differ between processors, so a number may
be a tenth off, or one off in its last decimal. That does not hold for the classical estimators.
"""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.advice.harvest.advice import AdviceOptions
from bayesfish.advice.harvest.sources import Outlook
from bayesfish.advice.per_recruit.growth_inputs import GrowthOptions
from bayesfish.advice.stocking.inputs import StockingOptions
from bayesfish.inference.runs import Sampling
from tests.manual import stale

# Users meet these, but do not call them.
NOT_CALLED = {"AssessmentWarning", "InputError", "Check", "Fit", "Prior", "Rule", "State", "Target"}
METHODS = {
    bf.Model: "fit baseline simulate",
    bf.Fit: "summary draws predict checks probabilities plot report save retrospective",
}
ENTRY_POINTS = {
    f"{module.__name__.rpartition('.')[2]}.{name}": getattr(module, name)
    for module in (bf, bf.classical, bf.rules, bf.natural_mortality)
    for name in module.__all__
    if callable(getattr(module, name)) and name not in NOT_CALLED
} | {f"{x.__name__}.{name}": getattr(x, name) for x, own in METHODS.items() for name in own.split()}
OPTIONS = {  # those that an entry point takes as `**options`
    "bayesfish.advise": AdviceOptions.model_fields,
    "bayesfish.project": Outlook.model_fields,
    "bayesfish.Stocking": StockingOptions.model_fields,
    "bayesfish.YieldPerRecruit": GrowthOptions.model_fields,
    "Model.fit": Sampling.model_fields,
}


class Near(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return not stale(want, got)


def run(name, checker):
    names = {"bf": bf, "np": np, "pd": pd}
    test = doctest.DocTestParser().get_doctest(ENTRY_POINTS[name].__doc__, names, name, None, 0)
    return doctest.DocTestRunner(checker, verbose=False).run(test)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_the_docstring_is_full(name):
    entry = ENTRY_POINTS[name]
    signature, text = inspect.signature(entry), entry.__doc__
    named = (x.name for x in signature.parameters.values() if x.kind != x.VAR_KEYWORD)
    arguments = [x for x in named if x != "self"] + list(OPTIONS.get(name, ()))
    assert "Examples\n" in text
    assert "Parameters\n" in text or not arguments
    assert not [x for x in arguments if not re.search(rf"\b{x}\b", text)]
    if not inspect.isclass(entry) and signature.return_annotation not in (None, "None"):
        assert "Returns\n" in text


@pytest.mark.filterwarnings("default::bayesfish.AssessmentWarning")  # as for a user
@pytest.mark.parametrize(
    "name",
    [x if "classical" in x else pytest.param(x, marks=pytest.mark.manual) for x in ENTRY_POINTS],
)
def test_the_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not run(name, doctest.OutputChecker() if "classical" in name else Near()).failed
