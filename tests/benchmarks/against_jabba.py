"""Five real stocks, with JABBA's priors on r, K and initial depletion, beside JABBA's results.

    python -m tests.benchmarks.against_jabba

Needs BAYESFISH_REFERENCE_DIR. The runs are long, to keep sampling error out of the comparison.
"""

import sys
import warnings

import bayesfish as bf
from tests.reference import JABBAS_PROCESS_ERROR, STOCKS, jabba_case


def medians(path, shape, priors):
    model = bf.SurplusProduction(path, shape=shape, priors=priors, empirical=False)
    return model.fit(seed=1, draws=10_000, progress=False).summary()["median"]


def main():
    warnings.filterwarnings("ignore", ".*unused column 'effort'")
    met = True
    for stock in STOCKS:
        path, shape, priors, jabba = jabba_case(stock)
        ours = medians(path, shape, priors)
        closer = medians(path, shape, priors | {"sigma_process": JABBAS_PROCESS_ERROR})
        gap, smaller = (x["MSY"] / jabba["MSY"]["median"] - 1 for x in (ours, closer))
        print(f"{stock}, {shape}: MSY {gap:+.1%}, or {smaller:+.1%} with JABBA's process error")
        met &= abs(gap) <= 0.1
        for name in ("B_over_B_MSY", "F_over_F_MSY"):
            theirs = "{median:.2f} ({lower:.2f} to {upper:.2f})".format(**jabba[name])
            print(f"  {name}: {ours[name]:.2f} against {theirs}", flush=True)
            met &= jabba[name]["lower"] < ours[name] < jabba[name]["upper"]
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
