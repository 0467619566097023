"""The command line: arguments in, library calls out."""

import gc

import typer

from bayesfish._version import __version__
from bayesfish.cli import advising, assessing, cache, fitting, inspecting, many, template

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(assessing.assess)
app.command()(inspecting.inspect)
app.command()(assessing.report)
app.command()(fitting.fit)
app.command()(advising.per_recruit)
app.command()(advising.stocking)
app.command()(many.batch)
app.command()(many.calibrate)
app.command()(template.template)
app.add_typer(cache.app, name="cache")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bayesfish {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", help="Show the version.", is_eager=True, callback=_show_version
    ),
) -> None:
    """Bayesian fish stock assessment. Try: bayesfish assess --example halibut

    Exit codes: 0 success, 2 bad input, 3 the fit did not converge, 130 interrupted.
    """


def main() -> None:
    """Run the command line."""
    gc.freeze()  # searching the imported modules for garbage is much of a short run
    app(prog_name="bayesfish")
