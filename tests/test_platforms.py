"""What differs on Windows and on clusters, as far as it can be provoked here."""

import ctypes
import ctypes.util
import json
import logging
import os
import threading
import time
from functools import partial
from pathlib import Path
from unittest.mock import ANY

import llvmlite.binding as llvm
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster

import bayesfish as bf
from bayesfish.cli import app, settings
from bayesfish.core.examples import find_example
from bayesfish.errors import recording, silently
from bayesfish.inference import stack
from bayesfish.inference.backends import native
from bayesfish.reporting import output
from bayesfish.workers import opened

DEPLETION = find_example("depletion").path


@pytest.fixture
def lock(monkeypatch):
    """Make a file behave as on Windows when a spreadsheet has it open."""
    locked, replace, opening = set(), Path.replace, Path.open

    def refuse(*paths):
        if locked & set(map(Path, paths)):
            raise PermissionError(13, "The file is being used by another process")

    def open_unless_locked(path, mode="r", *more, **options):
        refuse(*[path] * (mode not in ("r", "rb")))
        return opening(path, mode, *more, **options)

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(old, new) or replace(old, new))
    monkeypatch.setattr(Path, "open", open_unless_locked)
    return locked


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["a.csv", "c.csv", "advice.csv"])
def test_all_files_are_replaced_or_none(name, lock, tmp_path):
    destination = output.Destination(tmp_path, "test", "cod")
    destination.write({"a.csv": b"1", "c.csv": b"2", "advice.csv": b"3"})
    old = contents(tmp_path)
    lock.add(tmp_path / name)
    new = dict.fromkeys(["a.csv", "b.csv", "c.csv"], b"new")
    with pytest.raises(bf.InputError, match=f"{name}.*Close the file"):
        destination.write(new)
    assert contents(tmp_path) == old
    lock.clear()
    destination.write(new)
    assert contents(tmp_path) == new | {"bayesfish.json": ANY}


def test_a_locked_result_is_found_before_sampling(lock, tmp_path, monkeypatch):
    command = ["fit", "depletion", str(DEPLETION), "-o", str(tmp_path)]
    CliRunner().invoke(app, command)
    lock.add(tmp_path / "summary.csv")
    monkeypatch.setattr(bf.Depletion, "fit", None)
    result = CliRunner().invoke(app, command)
    assert result.exit_code == 2
    assert "summary.csv: " in result.output


def test_one_locked_file_does_not_end_a_batch(lock, tmp_path):
    stocks = dict.fromkeys("ab", DEPLETION)
    run = partial(bf.fit_many, stocks, "depletion", out=tmp_path, workers=1, reports=False)
    run(progress=False)
    lock.add(next(tmp_path.glob("stocks/a-*/fit.nc")))
    with recording(silently) as messages:
        table = run(seed=1, progress=False).summary()
    assert "1 of 2 stocks have no fit: a." in messages
    assert "Close the file" in table.loc["a", "message"]
    assert table.loc["b", "N0"] > 0


@pytest.mark.parametrize("path", [r"C:\Users\me\cod.csv", r"C:\new\table.csv", r"data\tags.csv"])
def test_a_windows_path_in_a_toml_file(path, tmp_path):
    config = tmp_path / "a.toml"
    config.write_text(f'name = "Cod\\tnorth"\ndata = "{path}"\n')
    with pytest.raises(bf.InputError, match=r"line 2.*between single"):
        settings.read_toml(config)
    for written in (f"'{path}'", json.dumps(path)):
        config.write_text(f"data = {written}\n")
        assert settings.read_toml(config) == {"data": path}


def test_json_keeps_the_models_options_beside_the_catch_options(tmp_path):
    bf.example("halibut").data[["year", "catch"]].to_csv(path := tmp_path / "a.csv", index=False)
    flags = ["--shape", "fox", "--json", "--seed", "1", "-o", str(tmp_path / "out")]
    found = json.loads(CliRunner().invoke(app, ["assess", str(path), *flags]).stdout)
    assert found["model_options"]["shape"] == "fox"
    assert "Advice" in [row["option"] for row in found["options"]]


def test_c_functions_come_from_the_library_that_is_named(monkeypatch):
    library, bound = ctypes.CDLL(ctypes.util.find_library("m") or "ucrtbase"), {}
    monkeypatch.setattr(llvm, "add_symbol", bound.__setitem__)
    native.bind_c_functions(library, ["tanh", f"{native.SCIPY_PREFIX}psi"])
    for name, value in {"exp": 2.718282, "log": 0, "tanh": 0.761594}.items():
        function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(bound[name])
        assert function(1) == pytest.approx(value)


def test_both_notices_of_a_missing_compiler_are_held_back(monkeypatch, caplog):
    def importing(name):
        texts = ("g++ not available, if using conda", "g++ not detected!", "Another")
        for text in texts if name == "pymc" else ():
            logging.getLogger("pytensor.configdefaults").warning(text)

    monkeypatch.setattr(stack.importlib, "import_module", importing)
    monkeypatch.setattr(logging.getLogger("pytensor"), "propagate", True)
    stack.import_pymc()
    assert caplog.messages == ["Another"]


def test_an_import_that_loses_the_race_for_arvizs_daily_file_succeeds(monkeypatch):
    lost = [FileNotFoundError("daily_warning.tmp")]

    def importing(name):
        if lost:
            raise lost.pop()
        return name

    monkeypatch.setattr(stack.importlib, "import_module", importing)
    assert stack.import_quietly("nutpie") == "nutpie"


@pytest.mark.parametrize("by_address", [True, False])
def test_a_lost_scheduler_ends_the_run_with_an_error(by_address):
    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
    tasks, done = [("first", os.getpid), ("endless", partial(time.sleep, 600))], []
    closing = threading.Timer(1, cluster.close)
    workers = cluster.scheduler_address if by_address else Client(cluster, set_as_default=False)
    with pytest.raises(bf.InputError, match=r"scheduler was lost.*again"), opened(workers) as route:
        for name, _ in route.run(tasks):
            done.append(name)
            closing.start()
    closing.join()
    assert done == ["first"]


def test_a_batch_goes_on_after_its_scheduler_was_lost(tmp_path):
    stocks = dict.fromkeys("abcdefgh", DEPLETION)
    run = partial(bf.fit_many, stocks, "depletion", out=tmp_path, reports=False, progress=False)
    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)

    def close_after_the_first():
        while not any(tmp_path.glob("stocks/*/finished.json")):
            time.sleep(0.01)
        cluster.close()

    threading.Thread(target=close_after_the_first, daemon=True).start()
    with pytest.raises(bf.InputError, match="scheduler was lost"):
        run(workers=cluster.scheduler_address)
    batch = run(workers=1)
    assert len(batch) == 8
    assert "a" in batch._reused
