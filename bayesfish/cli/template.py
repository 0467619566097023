"""The command that writes an example input file."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayesfish.cli import flags
from bayesfish.cli.console import running, show
from bayesfish.core.kinds import MODELS
from bayesfish.data.examples import find_example
from bayesfish.errors import InputError, require_known
from bayesfish.files import write_bytes


def template(
    model: flags.Model,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="CSV", help="The file.  [default: MODEL_simulated.csv]"),
    ] = None,
) -> None:
    """Write an example input file, of simulated data, to fit or to fill with your own."""
    with running():
        require_known(model, MODELS, "model")
        example = find_example(model)
        name, content = f"{model}_simulated.csv", example.path.read_bytes()
        out = Path(name) if out is None else out / name if out.is_dir() else out
        if out.suffix.lower() in (".xlsx", ".xls", ".tsv"):
            raise InputError(f"The example is a CSV file. Name it {out.with_suffix('.csv')}.")
        if out.exists() and out.read_bytes() != content:
            raise InputError(f"{out} exists, and may hold your data. Choose another --out.")
        write_bytes(out, content)
        needed = "".join(f" --set {x}={y}" for x, y in example.arguments.items() if x != "name")
        show(f"Wrote {out}. Its data are simulated. Try: bayesfish fit {model} {out}{needed}")
