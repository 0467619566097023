"""Save a small fit of each model's simulated example: `python -m tests.saved_fits`.

These stand for users' files, so one that exists is never written again. A new model adds its own,
and a new format version a folder. Beside each is what it held when it was saved.
"""

import json
import warnings
from pathlib import Path

import bayesfish as bf
from bayesfish.core.kinds import MODELS
from bayesfish.inference.storage import FORMAT_VERSION
from tests.core.test_saved_fits import contents

folder = Path(__file__).with_name(f"format_{FORMAT_VERSION}")
warnings.simplefilter("ignore", bf.AssessmentWarning)  # so few draws can't converge
for kind in MODELS:
    if not (path := folder / f"{kind}.nc").exists():
        fit = bf.example(kind).fit(seed=1, draws=10, chains=2)
        fit.save(path)
        path.with_suffix(".json").write_text(json.dumps(contents(fit)) + "\n")
