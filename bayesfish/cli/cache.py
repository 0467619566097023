"""The `cache` command. LLVM is slow to load, so only a call of it imports the cache."""

from functools import partial

import typer

from bayesfish.cli.console import running, show
from bayesfish.core.examples import example
from bayesfish.core.program import program_of
from bayesfish.data.examples import examples

app = typer.Typer(invoke_without_command=True, rich_markup_mode=None)


@app.callback()
def _default(context: typer.Context) -> None:
    """Show, warm or clear the cache of compiled models."""
    if context.invoked_subcommand is None:
        show_cache()


@app.command("show")
def show_cache() -> None:
    """List the compiled models. A stale one belongs to another version or processor."""
    from bayesfish.inference.backends import cache

    entries = cache.entries()
    show(f"Cache folder: {cache.folder()}\nCompiled models: {len(entries)}")
    for entry in entries:
        model = entry.structure.get("source", "?").rpartition(".")[2]
        options = [name for name, on in entry.structure.get("options", {}).items() if on]
        size = f"{entry.size / 1000:.0f} kB"
        show(f"  {entry.path.stem[:8]}  {entry.state:<8}{size:>8}  {model} ({', '.join(options)})")


@app.command()
def warm() -> None:
    """Compile each model's usual forms now, so that first fits don't wait."""
    from bayesfish.inference.backends import cache

    with running():
        for model in map(example, examples()):
            notice = (
                f"Compiling a form of {model.kind}. That takes some seconds, and happens only once."
            )
            cache.compiled(program_of(model), partial(show, notice, error=True))
        show_cache()


@app.command()
def clear() -> None:
    """Delete the compiled models. They are compiled again when needed."""
    from bayesfish.inference.backends import cache

    with running():
        show(f"Compiled models deleted from {cache.folder()}: {cache.clear()}")
