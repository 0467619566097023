"""Set the posterior of catch at age against SAM's estimates, with default priors and sampling.

python -m tests.benchmarks.against_sam [default|configured] [STOCK ...]

SAM reports the likeliest states at its likeliest parameters, and not their medians. The `mode` is
the same figure from our density, at our own likeliest parameters.
"""

import sys
import time

from bayesfish.errors import recording, silently
from bayesfish.inference.sampling import prepared
from bayesfish.models.catch_at_age import geometry
from tests.reference import SAM_CONFIGURED, sam_case


def mode(model):
    density = prepared(model.program(), "nutpie", False)
    return density.named(geometry.guided(density, model.design)[1], "posterior")


def main(configuration="default", *stocks):
    missed = False
    for stock in stocks or SAM_CONFIGURED:
        model, _, sam, _ = sam_case(stock, configuration)
        peak, began = mode(model), time.process_time()
        with recording(silently):
            fit = model.fit(seed=1, progress=False)
        runs = fit.settings["runs"]
        print(
            f"{stock}, {configuration}: converged {fit.converged} in {len(runs)} runs and "
            f"{time.process_time() - began:.0f} s of CPU, least ESS {runs[-1]['ess']:.0f}"
        )
        missed |= not fit.converged
        for name, theirs in (("SSB", "ssb"), ("F_bar", "fbar")):
            for kind, ours in (("median", fit.summary(name)["median"]), ("mode", peak[name])):
                inside = (sam[f"{theirs}_low"] < ours) & (ours < sam[f"{theirs}_high"])
                ratio = ours / sam[theirs] - 1
                near = (inside & (ratio.abs() < 0.1)).mean()
                print(
                    f"  {kind} {name}: inside in {inside.mean():.0%} of the years, and within 10% "
                    f"too in {near:.0%}; from {ratio.min():+.0%} to {ratio.max():+.0%}",
                    flush=True,
                )
                missed |= near < 0.9
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
