"""Build each stock's model, and fit those that no earlier run has finished."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

import pandas as pd

from bayesfish import ledger
from bayesfish.advice.harvest import assessment
from bayesfish.arguments import flag, merged, whole
from bayesfish.batch.result import Batch
from bayesfish.batch.stock import Folder, Row, assess
from bayesfish.core.capabilities import Advised, NumbersAtAge, offers
from bayesfish.core.kinds import KINDS, arguments_of
from bayesfish.core.model import Model, sampling_settings
from bayesfish.core.saving import identity
from bayesfish.data import stocks as tables
from bayesfish.data.reader import Source
from bayesfish.errors import InputError, listing, recording, require_known, silently, warn
from bayesfish.files import PathLike
from bayesfish.models.catch_at_age.model import CatchAtAge
from bayesfish.models.surplus_production.model import SurplusProduction
from bayesfish.reporting import output
from bayesfish.reporting.display import printable
from bayesfish.workers import Failure, Workers, opened

Options = Mapping[str, Any]


def fit_many(
    data: PathLike | pd.DataFrame | Mapping[str, Source | Model],
    model: type[Model] | str | None = None,
    *,
    out: PathLike | None = None,
    stocks: Mapping[str, Options] | None = None,
    stock_column: str = "stock",
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    workers: Workers = None,
    reports: bool = True,
    progress: bool = True,
    **options: Any,
) -> Batch:
    """Fit one kind of model to many stocks. A stock that fails is listed, and the rest go on.

    Parameters
    ----------
    data : path, pandas.DataFrame or mapping
        A folder with a file for each stock; one table with a column `stock`; or a mapping from
        names to files, DataFrames or models. A model is fitted as it is.
    model : class or str, optional
        Such as `CatchCurve` or "catch-curve". By default `SurplusProduction`; or `CatchAtAge`, for
        a folder of stocks with catches at age, each of which may be a folder too.
    out : path, optional
        A folder for `summary.csv`, `index.html` and each stock's files. A later run with the same
        folder refits only the stocks that were unfinished, or whose data or settings changed.
    stocks : mapping, optional
        Single stocks' options, over the shared ones: `{"cod": {"resilience": "low"}}`.
    stock_column : str
        The header above the stocks' names.
    seed, draws, chains : int
        Each stock gets the draws that its own `fit` would give with these.
    workers : int or Dask client, optional
        Local processes, by default one for each core; or a cluster. The results are the same.
    reports : bool
        Whether `out` gets each stock's report and tables, which take longer than most fits.
    progress : bool
        Whether to show progress, on standard error.
    **options
        The model's, for every stock. One that gives catch advice also takes `advice`, a mapping
        with the settings of a TOML file's `[advice]`, such as `{"rule": "F_0.1"}`.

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
    kind, sampling = kind_for(model, data), sampling_settings(whole(seed, "seed"), draws, chains)
    sources = _sources(data, kind, str(stock_column), options)
    own = _own_options(kind, options, stocks, sources)
    scratch = tempfile.TemporaryDirectory(prefix="bayesfish-") if out is None else None
    folder = Path(scratch.name if scratch else out or ".").expanduser()
    files = [Path(x).expanduser() for x in [data, *sources.values()] if _is_path(x)]
    _require_apart(folder, files)
    reports = flag(reports, "reports") and out is not None
    rows: dict[str, Row] = {}
    reused: list[str] = []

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
                built, advice = _build(kind, name, source, own[name])
                inputs = ledger.fingerprint(identity(built), sampling, advice, reports)
                if not (row := Folder.of(folder, name).finished(inputs)):
                    output.require_replaceable(Folder.of(folder, name).path)
            except Exception as error:
                record(name, Failure.of(error))
                continue
            if row:
                record(name, row, earlier=True)
            else:
                yield (name, inputs), partial(assess, built, sampling, advice, reports)

    with opened(workers) as route:
        for (name, inputs), result in route.run(unfinished()):
            try:
                if not isinstance(result, Failure):
                    Folder.of(folder, name).keep(inputs, *result)
            except InputError as error:  # a file of this stock is locked
                result = Failure.of(error)
            record(name, result if isinstance(result, Failure) else result[0])
    batch = Batch(kind, {name: rows[name] for name in sources}, reused, folder, scratch)
    if out is not None:
        output.write_all(folder, batch._contents(), files)
    _warn_of_losses(batch, folder)
    return batch


def _is_path(source: Any) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike)


def kind_for(model: Any, data: Any) -> type[Model]:
    """Return the class that is named, or else the usual one for these data."""
    if model is None:
        by_age = _is_path(data) and tables.are_by_age(Path(data).expanduser())
        return CatchAtAge if by_age else SurplusProduction
    if isinstance(model, type) and issubclass(model, Model):
        return model
    if isinstance(model, Model):
        raise InputError(
            f"model is a class. Give bf.{type(model).__name__}, and its options apart."
        )
    require_known(model, KINDS, "model")
    return KINDS[model]


def _sources(data: Any, kind: type[Model], column: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return each stock's data or model. A table's `sheet` is taken out of the options."""
    if isinstance(data, Mapping) and data:
        if len(named := {str(name): source for name, source in data.items()}) < len(data):
            raise InputError("Two stocks' names are alike as text. Rename one.")
        return named
    if _is_path(data) and Path(data).expanduser().is_dir():
        return tables.in_folder(Path(data).expanduser(), offers(kind, NumbersAtAge))
    if not _is_path(data) and not isinstance(data, pd.DataFrame):
        raise InputError(
            "Give a folder, one table with a column stock, or a mapping of names to data."
        )
    table = Path(data).expanduser() if _is_path(data) else data
    return tables.in_table(table, column, options.pop("sheet", None))


def _own_options(
    kind: type[Model], shared: Options, stocks: Any, sources: Mapping[str, Any]
) -> dict[str, Options]:
    stocks = {} if stocks is None else stocks
    if not isinstance(stocks, Mapping) or not all(isinstance(x, Mapping) for x in stocks.values()):
        raise InputError('stocks must map names to options, as in {"cod": {"shape": "fox"}}.')
    stocks = {str(name): given for name, given in stocks.items()}
    valid = [x for x in arguments_of(kind) if x not in ("data", "name")]
    for name in stocks:
        require_known(name, sources, "stock")
    for option in [*shared, *(key for given in stocks.values() for key in given)]:
        require_known(option, valid + ["advice"] * offers(kind, Advised), "option")
    return {name: merged(shared, stocks.get(name, {})) for name in sources}


def _build(kind: type[Model], name: str, source: Any, options: Options) -> tuple[Model, Any]:
    arguments = dict(options)
    advice = arguments.pop("advice", {})
    if isinstance(source, Model) and (arguments or not isinstance(source, kind)):
        raise InputError(
            f"A ready model takes no options, and needs model=bf.{type(source).__name__}."
        )
    with recording(silently):  # the model keeps its doubts, and the table shows them
        built = source if isinstance(source, Model) else kind(source, name=name, **arguments)
    if offers(built, Advised):
        assessment.require_valid(advice, built)
    return built, advice


def _require_apart(out: Path, inputs: list[Path]) -> None:
    output.require_replaceable(out)
    taken = {path.resolve() for path in (out, out / "summary.csv", out / "index.html")}
    for path in inputs:
        if path.resolve() in taken:
            raise InputError(f"The results would go into {path}, the data. Choose another out.")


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
