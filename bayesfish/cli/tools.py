"""The commands that need no data: `template` and `cache`."""

from functools import partial
from pathlib import Path

import click

from bayesfish.cli import flags
from bayesfish.cli.console import running, show
from bayesfish.core.examples import example, examples, find_example
from bayesfish.core.kinds import MODELS
from bayesfish.errors import InputError, require_known
from bayesfish.files import write_bytes


@click.command(epilog=flags.KINDS)
@click.argument("model")
@flags.out("The file.  [default: MODEL_simulated.csv]", "CSV")
def template(model: str, out: Path | None) -> None:
    """Write an example input file, of simulated data, to fit or to fill with your own."""
    with running():
        require_known(model, MODELS, "model")
        found = find_example(model)
        name, content = f"{model}_simulated.csv", found.path.read_bytes()
        out = Path(name) if out is None else out / name if out.is_dir() else out
        if out.suffix.lower() in (".xlsx", ".xls", ".tsv"):
            raise InputError(f"The example is a CSV file. Name it {out.with_suffix('.csv')}.")
        if out.exists() and out.read_bytes() != content:
            raise InputError(f"{out} exists, and may hold your data. Choose another --out.")
        write_bytes(out, content)
        needed = "".join(f" --set {x}={y}" for x, y in found.arguments.items() if x != "name")
        show(f"Wrote {out}. Its data are simulated. Try: bayesfish fit {model} {out}{needed}")


@click.command()
@click.argument("action", type=click.Choice(["show", "warm", "clear"]), default="show")
def cache(action: str) -> None:
    """Show, warm or clear the cache of compiled models.

    A stale model belongs to another version or processor. To warm the cache compiles each model's
    usual form now, so that first fits don't wait. A deleted model is compiled again when needed.
    """
    from bayesfish.inference.backends import cache  # LLVM is slow to load

    with running():
        if action == "clear":
            return show(f"Compiled models deleted from {cache.folder()}: {cache.clear()}")
        for model in map(example, examples() if action == "warm" else ()):
            notice = (
                f"Compiling a form of {model.kind}. That takes some seconds, and happens only once."
            )
            cache.compiled(model.program(), partial(show, notice, error=True))
        entries = cache.entries()
        show(f"Cache folder: {cache.folder()}\nCompiled models: {len(entries)}")
        for entry in entries:
            on = ", ".join(name for name, x in entry.structure.get("options", {}).items() if x)
            size, kind = f"{entry.size / 1000:.0f} kB", entry.structure.get("source", "?")
            show(f"  {entry.path.stem[:8]}  {entry.state:<8}{size:>8}  {kind} ({on})")
