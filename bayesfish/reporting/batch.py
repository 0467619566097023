"""The index page of a batch."""

import pandas as pd

from bayesfish._version import __version__
from bayesfish.models.base import Model
from bayesfish.reporting.figures.batch import figures
from bayesfish.reporting.report import page

_MOST_QUANTITIES = 3


def index_html(table: pd.DataFrame, kind: type[Model], tally: str, links: dict[str, str]) -> bytes:
    """Return the page. `links` holds the address of each stock's own report."""
    return page(
        "batch.html",
        figures(table, kind).values(),
        name=f"{len(table)} stock{'s' * (len(table) > 1)}",
        description=f"{kind.__name__}, fitted to each stock alone, with bayesfish {__version__}",
        tally=tally,
        stocks=table.astype(object).where(table.notna(), None).to_dict("index"),
        quantities=[x for x in table if f"{x}_lower" in table][:_MOST_QUANTITIES],
        columns=list(table),
        links=links,
    )
