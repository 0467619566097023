"""The command line: arguments in, library calls out."""

import gc

import click

from bayesfish._version import __version__
from bayesfish.cli import advising, assessing, many, tools


@click.group(
    commands=[
        *(assessing.assess, assessing.inspect, assessing.report, assessing.fit),
        *(advising.per_recruit, advising.stocking, many.batch, many.calibrate),
        *(tools.template, tools.cache),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="bayesfish %(version)s", help="Show the version.")
def app() -> None:
    """Bayesian fish stock assessment. Try: bayesfish assess --example halibut

    Exit codes: 0 success, 2 bad input, 3 the fit did not converge, 130 interrupted.
    """


for _command in app.commands.values():  # or the list of commands would cut these short
    _command.short_help = str(_command.help).partition("\n\n")[0]


def main() -> None:
    """Run the command line."""
    gc.freeze()  # searching the imported modules for garbage is much of a short run
    app(prog_name="bayesfish")
