"""One stock of a batch: the work that a worker does for it, and its folder."""

import hashlib
import re
import tempfile
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish import ledger
from bayesfish.advice.harvest import assessment
from bayesfish.advice.results import Results
from bayesfish.core.capabilities import Advised, offers
from bayesfish.core.model import Model
from bayesfish.errors import recording, silently
from bayesfish.reporting import output

Row = dict[str, Any]
_RECORD = "finished.json"


def assess(
    model: Model, sampling: dict[str, Any], advice: dict[str, Any], reports: bool
) -> tuple[Row, dict[str, bytes]]:
    """Return a stock's row of the table, and its files: a worker may have no disk in common."""
    with recording(silently):  # the checks hold every doubt
        fit = model.fit(progress=False, **sampling)
        if offers(model, Advised):
            fit = assessment.with_assessment(fit, advice)
        results = Results(fit)
        contents = results.contents() if reports else {}
        row = _row(results)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(saved := Path(folder) / "fit.nc")
        return row, contents | {saved.name: saved.read_bytes()}


def _row(results: Results) -> Row:
    fit, advice, model = results.fit, results.advice, results.fit.model
    failed = [check.check for check in (advice or fit).verdicts if check.objects]
    failed += ["The fit gives catch advice"] * bool(results.refusal)
    status = "not converged" if not fit.converged else "checks failed" if failed else "ok"
    row: Row = {"status": status}
    if years := list(fit.posterior.indexes.get("year", ())):
        row["year"] = float(years[-1])
    draws = fit.rows()
    mains = dict.fromkeys(x.partition("[")[0] for x in draws)
    for name in (x for main in model.main or mains for x in draws if x.partition("[")[0] == main):
        levels = np.quantile(draws[name], [0.5, 0.025, 0.975]).tolist()
        row |= dict(zip([name, f"{name}_lower", f"{name}_upper"], levels, strict=True))
    row |= {f"P_{statement}": chance for statement, chance in fit.probabilities().items()}
    if advice:
        row |= {"advice_year": int(advice.year), "advised_catch": float(advice.catch)}
        row["stock_status"] = advice.status
    if results.fallback:
        row |= {
            "advice_year": results.fallback["year"],
            "fallback_catch": results.fallback["catch"],
        }
    said = [*model.notes, results.refusal, (results.fallback or {}).get("sentence")]
    return row | {
        "units": model.options.get("units", ""),
        "failed_checks": "; ".join(failed),
        "message": " ".join(filter(None, said)),
    }


@dataclass(frozen=True)
class Folder:
    """Where one stock's files are kept."""

    path: Path

    @classmethod
    def of(cls, out: Path, name: str) -> "Folder":
        """Return a stock's folder, whose name is safe on any system and is that stock's alone."""
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        slug = re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")[:40] or "stock"
        digest = hashlib.sha256(name.encode(errors="surrogateescape")).hexdigest()[:8]
        return cls(out / "stocks" / f"{slug}-{digest}")

    def finished(self, inputs: str) -> Row | None:
        """Return an earlier run's row for the same inputs, if its files are as it left them."""
        kept = ledger.recall(self.path / _RECORD, inputs)
        try:
            whole = kept and all(
                _digest((self.path / name).read_bytes()) == digest
                for name, digest in kept["files"].items()
            )
        except OSError:
            return None
        return kept["row"] if kept and whole else None

    def keep(self, inputs: str, row: Row, files: dict[str, bytes]) -> None:
        """Write a stock's files, drop those that they outdate, and last of all record that."""
        output.write_all(self.path, files, [], whole_run=True)
        digests = {name: _digest(content) for name, content in files.items()}
        ledger.remember(self.path / _RECORD, inputs, {"row": row, "files": digests})


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
