"""Say what `assess` would make of some data, without sampling."""

from dataclasses import dataclass, field
from typing import Any

from bayesfish.assess.choosing import NAMING
from bayesfish.assess.plan import Plan, chosen
from bayesfish.core.model import Model
from bayesfish.data.sources import Source, opened
from bayesfish.errors import InputError, recording, silently
from bayesfish.options import merged
from bayesfish.reporting.display import Section
from bayesfish.reporting.result import Display


@dataclass(repr=False)
class Inspection(Display):
    """The result of `inspect`.

    Attributes
    ----------
    kind : str
        The model that `assess` would fit first.
    others : list of str
        Further models that the headers suit.
    reading, warnings : list of str
        How the data were understood, and any doubts about them.
    error : str
        Why `assess` would stop, with the remedy; or nothing.
    """

    kind: str
    others: list[str]
    description: str = ""
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def sections(self) -> list[Section]:
        """Return the paragraphs that are printed."""
        lines = [f"It suits {self.kind}: {self.description}."]
        if self.error:
            lines = [f"It comes nearest to {self.kind}, which can't take it as it is:", self.error]
        lines += [f"- {x}" for x in (*self.reading, *(f"Warning: {x}" for x in self.warnings))]
        also = f"Its headers also suit: {', '.join(self.others)}. Name one as the model to see how."
        return ["\n".join(lines + [also] * bool(self.others))]


def inspect(data: Source, model: type[Model] | str | None = None, **options: Any) -> Inspection:
    """Show which model `assess` would choose for some data, and how it would read them.

    Parameters
    ----------
    data, model, **options
        As for `assess`.

    Returns
    -------
    Inspection
        It has the model's `kind`, the `reading`, and any `error` at which `assess` would stop.

    Examples
    --------
    >>> bf.inspect(bf.example("stock-recruit").data).kind
    'stock-recruit'
    """
    data, options = opened(data), merged(options, {"model": model})
    first, *others = chosen(data, options)
    found = Inspection(first.kind, [x.kind for x in others])
    try:
        with recording(silently) as found.warnings:
            built = Plan.of(data, options | {"model": first}).model
    except InputError as error:
        found.error = str(error) + f"\n{NAMING}" * (error.lacks_a_column and model is None)
        found.reading = list(error.reading)
    else:
        found.kind, found.description, found.reading = built.kind, built.describe(), built.reading
        found.others = [x for x in found.others if x != built.kind]
    return found
