"""Compare a parameter's posterior with its prior."""

import numpy as np
from scipy.special import ndtr

from bayesfish.inference.convergence import Check
from bayesfish.inference.priors import Prior

# The information that shrinking the sd by a fifth, or moving the mean by 0.3 sd, would bring.
_LEAST_INFORMATION = 0.045
_CONFLICT = 2.58  # the median is outside the prior's central 99%


def normal_scores(prior: Prior, draws: np.ndarray) -> np.ndarray:
    """Return draws on the scale where their prior is a standard normal."""
    scores = np.linspace(-7, 7, 561)
    return np.interp(draws, prior.quantile(ndtr(scores)), scores)


def learned(name: str, prior: Prior, draws: np.ndarray, remedy: str = "") -> Check:
    """Check that the data moved a parameter: the value is the information gained, in nats."""
    scores = normal_scores(prior, draws)
    variance = max(float(scores.var()), 1e-12)
    information = (variance + float(scores.mean()) ** 2 - 1 - np.log(variance)) / 2
    return Check(
        f"Data inform {name}",
        bool(information >= _LEAST_INFORMATION),
        float(information),
        f"The data hardly moved {name} from its prior, so what depends on {name} rests on that "
        f"prior. Make sure that you can defend it, and try another to see what changes. {remedy}",
        f"{_LEAST_INFORMATION} or more",
        "The information that the posterior has gained over the prior, in nats.",
    )


def agrees(name: str, prior: Prior, draws: np.ndarray) -> Check:
    """Check that the posterior median is not far out in the prior: the value is its score."""
    score = float(np.median(normal_scores(prior, draws)))
    return Check(
        f"Prior for {name} agrees with the data",
        abs(score) < _CONFLICT,
        score,
        f"The data pull {name} far {'above' if score > 0 else 'below'} what its prior expects. "
        "Check the units of the prior and of the data; if both are right, widen the prior.",
        f"between -{_CONFLICT} and {_CONFLICT}",
        "The posterior median, as a normal score of the prior.",
    )
