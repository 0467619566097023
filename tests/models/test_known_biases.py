"""A check reveals each known bias, and passes on sound data of the same design."""

import pytest

from tests.benchmarks.planted_flaws import one


@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")  # the runs are short
@pytest.mark.parametrize("case", ["tags", "K-alone", "reservoir", "hockey-stick"])
def test_a_planted_flaw_fails_its_check(case):
    sound, planted = (sum(one(case, x, seed)["check fails"] for seed in range(7)) for x in (0, 1))
    assert sound <= 1 and planted >= 4
