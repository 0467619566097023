"""Build each stock's model, and fit those that no earlier run has finished."""

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish import ledger
from bayesfish import workers as pool
from bayesfish.assess.plan import Plan, options_of
from bayesfish.batch.result import Batch
from bayesfish.batch.stock import Folder, Row, assess
from bayesfish.core.model import Model
from bayesfish.data import stocks as tables
from bayesfish.data.request import Request
from bayesfish.data.sources import File, Source, opened, paths_of
from bayesfish.errors import InputError, listing, recording, require_known, silently, warn
from bayesfish.files import PathLike, as_path
from bayesfish.inference.runs import Sampling
from bayesfish.options import flag, merged, whole
from bayesfish.reporting.display import printable
from bayesfish.reporting.output import Destination
from bayesfish.workers import Failure, Workers

Options = Mapping[str, Any]


def fit_many(
    data: PathLike | pd.DataFrame | Mapping[str, Source | Model],
    model: type[Model] | str | None = None,
    *,
    out: PathLike | None = None,
    stocks: Mapping[str, Options] | None = None,
    stock_column: str = "stock",
    seed: int = 0,
    workers: Workers = None,
    reports: bool = True,
    replace: bool = False,
    progress: bool = True,
    **options: Any,
) -> Batch:
    """Assess many stocks, each as `assess` does. A stock that fails is listed, and the rest go on.

    Parameters
    ----------
    data : path, pandas.DataFrame or mapping
        A folder with a file or a folder for each stock; one table with a column `stock`; or a
        mapping from names to files, DataFrames or models. A model is fitted as it is.
    model : class or str, optional
        Such as `CatchCurve` or "catch-curve". By default each stock's data decide.
    out : path, optional
        A folder for `summary.csv`, `index.html` and each stock's files. A later run with the same
        folder refits only the stocks that were unfinished, or whose data or settings changed.
    stocks : mapping, optional
        Single stocks' options, over the shared ones: `{"cod": {"resilience": "low"}}`.
    stock_column : str
        The header above the stocks' names.
    seed : int
        Each stock gets the draws that its own `fit` would give with this.
    workers : int or Dask client, optional
        Local processes, by default one for each core; or a cluster. The results are the same.
    reports : bool
        Whether `out` gets each stock's report and tables, which take longer than most fits.
    replace : bool
        Whether the results of other data in `out` may be replaced.
    progress : bool
        Whether to show progress, on standard error.
    **options
        Those of `assess`, such as `draws` and `chains`, for every stock.

    Returns
    -------
    Batch
        It has a `summary()` with a row for each stock, and each stock's fit by name.

    Examples
    --------
    >>> data = bf.example("catch-curve").data
    >>> table = pd.concat([data.assign(stock="north"), data.assign(stock="south")])
    >>> batch = bf.fit_many(table, bf.CatchCurve, workers=1)
    >>> batch.summary()["status"].to_dict()
    {'north': 'ok', 'south': 'ok'}
    """
    shared = (
        options | dict(Sampling.among(options | {"seed": whole(seed, "seed")})) | {"model": model}
    )
    sources = _sources(data, str(stock_column), shared)
    own = _own_options(shared, stocks, sources)
    scratch = tempfile.TemporaryDirectory(prefix="bayesfish-") if out is None else None
    folder = Path(scratch.name) if scratch else as_path(out)
    if folder.resolve() in [path.resolve() for path in paths_of([data, sources])]:
        raise InputError(f"The results would go into {folder}, the data. Choose another out.")
    destination = destination_of(data, folder, flag(replace, "replace"), options, sources)
    destination.claim()
    reports = flag(reports, "reports") and out is not None
    rows: dict[str, Row] = {}
    reused: list[str] = []
    main: dict[str, None] = {}

    def record(name: str, row: Row | Failure, earlier: bool = False) -> None:
        rows[name] = (
            {"status": "failed", "message": row.message} if isinstance(row, Failure) else row
        )
        reused.extend([name] * earlier)
        if progress:
            said = f"{len(rows)}/{len(sources)} {name}: {rows[name]['status']}"
            print(printable(said + " (kept)" * earlier), file=sys.stderr, flush=True)

    def unfinished() -> Iterator[tuple[tuple[str, str], Callable[[], Any]]]:
        for name, source in sources.items():
            try:
                named = {} if isinstance(source, Model) else {"name": name}
                with recording(silently):  # the model keeps its doubts, and the table shows them
                    plan = Plan.of(source, {**own[name], **named})
                main.update(dict.fromkeys(plan.model.main))
                inputs = ledger.fingerprint(plan.identity(), reports)
                if not (row := Folder.of(folder, name).finished(inputs)):
                    Folder.of(folder, name).destination.require_free()
            except Exception as error:
                record(name, Failure.of(error))
                continue
            if row:
                record(name, row, earlier=True)
            else:
                yield (name, inputs), partial(assess, plan, reports)

    with pool.opened(workers) as route:
        for (name, inputs), result in route.run(unfinished()):
            try:
                if not isinstance(result, Failure):
                    Folder.of(folder, name).keep(inputs, *result)
            except InputError as error:  # a file of this stock is locked
                result = Failure.of(error)
            record(name, result if isinstance(result, Failure) else result[0])
    batch = Batch(list(main), {name: rows[name] for name in sources}, reused, folder, scratch)
    if out is not None:
        destination.write(batch._contents())
    _warn_of_losses(batch, folder)
    return batch


def destination_of(
    data: Any, out: Path, replace: bool, options: Options, stocks: Iterable[str] = ()
) -> Destination:
    """Return the folder for a batch's results. Without a file, its `stocks` tell it from others."""
    files = [] if isinstance(data, Mapping) else paths_of(data)
    part = Request.of({x: options.get(x) for x in ("where", "sheet")}).part
    part += "" if files else ", ".join(sorted(stocks))
    return Destination(out, "batch", "many stocks", files, part, replace=replace)


def _sources(data: Any, column: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return each stock's data or model. A table's `sheet` is taken out of the options."""
    if isinstance(data, Mapping) and data:
        if len(named := {str(name): source for name, source in data.items()}) < len(data):
            raise InputError("Two stocks' names are alike as text. Rename one.")
        return named
    if not isinstance(source := opened(data), File | pd.DataFrame):
        raise InputError(
            "Give a folder, one table with a column stock, or a mapping of names to data."
        )
    if isinstance(source, File) and source.inside is not None:
        return tables.in_folder(source)
    return tables.in_table(source, column, options.pop("sheet", None))


def _own_options(shared: Options, stocks: Any, sources: Mapping[str, Any]) -> dict[str, Options]:
    stocks = {} if stocks is None else stocks
    if not isinstance(stocks, Mapping) or not all(isinstance(x, Mapping) for x in stocks.values()):
        raise InputError('stocks must map names to options, as in {"cod": {"shape": "fox"}}.')
    stocks = {str(name): given for name, given in stocks.items()}
    for name in stocks:
        require_known(name, sources, "stock")
    for given in (shared, *stocks.values()):
        valid = options_of(given.get("model") or shared["model"])
        for option in given:
            require_known(option, [x for x in valid if x != "name"], "option")
    return {name: merged(shared, stocks.get(name, {})) for name in sources}


def _warn_of_losses(batch: Batch, out: Path) -> None:
    status = batch.summary()["status"]
    for state, text in (("failed", "have no fit"), ("not converged", "did not converge")):
        if names := list(status.index[status == state]):
            warn(f"{len(names)} of {len(status)} stocks {text}: {listing(names)}.")
    current = {Folder.of(out, name).path for name in batch}
    if old := [path.name for path in sorted(out.glob("stocks/*-*")) if path not in current]:
        warn(
            f"These folders in {out / 'stocks'} are from earlier runs, and are no part of these "
            f"results: {listing(old)}."
        )
