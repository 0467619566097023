"""Remember finished tasks in a folder, so that a run that was killed can go on."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from bayesfish.files import write_bytes


@cache
def _source() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*")):
        if path.suffix in (".py", ".html", ".css", ".toml"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def fingerprint(*facts: Any) -> str:
    """Return a digest of some JSON values, and of this release of bayesfish."""
    return hashlib.sha256(json.dumps([_source(), *facts], default=repr).encode()).hexdigest()


def remember(path: Path, inputs: str, result: dict[str, Any]) -> None:
    """Keep a task's result with the fingerprint of its inputs."""
    write_bytes(path, json.dumps({"inputs": inputs, "result": result}).encode())


def recall(path: Path, inputs: str) -> dict[str, Any] | None:
    """Return the result that was kept for these inputs, if there is one and it is whole."""
    try:
        kept = json.loads(path.read_text(encoding="utf-8"))
        return dict(kept["result"]) if kept["inputs"] == inputs else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
