"""One stock of a batch: the work that a worker does for it, and its folder."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish import ledger, manifest
from bayesfish.advice.harvest.advice import Advice
from bayesfish.assess.plan import Plan
from bayesfish.assess.result import Assessment
from bayesfish.core.fit import packed
from bayesfish.errors import recording, silently
from bayesfish.reporting.output import Destination

Row = dict[str, Any]
NO_ADVICE = "The fit gives advice"  # as a failed check
_RECORD = "finished.json"


def assess(plan: Plan, reports: bool) -> tuple[Row, dict[str, bytes]]:
    """Return a stock's row of the table, and its files: a worker may have no disk in common."""
    with recording(silently):  # the checks hold every doubt
        result = plan.run(progress=False)
        return _row(result), (result.contents() if reports else {}) | {"fit.nc": packed(result.fit)}


def _row(result: Assessment) -> Row:
    fit, advice, model = result.fit, result.advice, result.fit.model
    failed = [check.check for check in result.verdicts if check.objects]
    failed += [NO_ADVICE] * bool(result.refusal)
    status = "not converged" if not result.converged else "checks failed" if failed else "ok"
    row: Row = {"status": status, "model": model.kind}
    if years := list(fit.posterior.indexes.get("year", ())):
        row["year"] = float(years[-1])
    draws = fit.rows()
    mains = dict.fromkeys(x.partition("[")[0] for x in draws)
    for name in (x for main in model.main or mains for x in draws if x.partition("[")[0] == main):
        levels = np.quantile(draws[name], [0.5, 0.025, 0.975]).tolist()
        row |= dict(zip([name, f"{name}_lower", f"{name}_upper"], levels, strict=True))
    row |= {f"P_{statement}": chance for statement, chance in fit.probabilities().items()}
    if isinstance(advice, Advice):
        row |= {"advice_year": int(advice.year), "advised_catch": float(advice.catch)}
        row["stock_status"] = advice.status
    elif advice:
        row |= {"advised_effort": advice.effort, "advised_mesh": advice.mesh}
    if result.fallback:
        row |= {
            "advice_year": result.fallback["year"],
            "fallback_catch": result.fallback["catch"],
        }
    said = [*model.notes, result.refusal, (result.fallback or {}).get("sentence")]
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

    @property
    def destination(self) -> Destination:
        """The folder, to write to. The batch's own record says whose it is."""
        return Destination(self.path, "stock of a batch", self.path.name, replace=True)

    def finished(self, inputs: str) -> Row | None:
        """Return an earlier run's row for the same inputs, if its files are as it left them."""
        kept = ledger.recall(self.path / _RECORD, inputs)
        try:
            whole = kept and all(
                manifest.digest((self.path / name).read_bytes()) == digest
                for name, digest in kept["files"].items()
            )
        except OSError:
            return None
        return kept["row"] if kept and whole else None

    def keep(self, inputs: str, row: Row, files: dict[str, bytes]) -> None:
        """Write a stock's files, drop those that they outdate, and last of all record that."""
        self.destination.write(files)
        digests = {name: manifest.digest(content) for name, content in files.items()}
        ledger.remember(self.path / _RECORD, inputs, {"row": row, "files": digests})
