"""A check reveals each known bias, and passes on sound data of the same design."""

import pytest

from tests.benchmarks.planted_flaws import one


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the runs are short
@pytest.mark.parametrize("case", ["tags", "K-alone", "reservoir", "hockey-stick"])
def test_a_planted_flaw_fails_its_check(case):
    assert [one(case, planted, seed=1)["check fails"] for planted in (False, True)] == [False, True]
