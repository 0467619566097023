"""A damaged, stale or unwritable cache costs a compile, never a wrong answer or a crash."""

import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.inference.backends import cache, compiler
from bayesfish.inference.density import Density


@pytest.fixture
def new_process(stock, tmp_path, monkeypatch):
    """Give a function that asks for a model as a new process would, and says if it compiled."""
    program = bf.SurplusProduction(stock).program()
    real = cache.compiled(program)
    expected = Density(real, program)
    monkeypatch.setenv("BAYESFISH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "compile_program", lambda _: real)

    def compiles():
        monkeypatch.setattr(cache, "_in_memory", {})
        cache._environment.cache_clear()
        found = cache.compiled(program)
        assert Density(found, program)(expected.start(1))[0] == expected(expected.start(1))[0]
        return found is real

    yield compiles
    cache._environment.cache_clear()


def test_the_second_process_compiles_nothing(new_process):
    assert new_process()
    assert not new_process()
    assert cache.folder().stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b[:-900] + bytes([b[-900] ^ 1]) + b[-899:],
    ],
    ids=["emptied", "cut short", "one bit"],
)
def test_a_damaged_file_is_replaced(new_process, damage):
    new_process()
    (entry,) = cache.entries()
    entry.path.write_bytes(damage(entry.path.read_bytes()))
    assert cache.entries()[0].state == "damaged"
    assert new_process()
    assert not new_process()


@pytest.mark.parametrize(
    ("name", "value"),
    [("version", lambda _: "99"), ("processor", lambda: ["other"]), ("ledger._source", lambda: "")],
)
def test_another_version_processor_or_source_compiles_anew(new_process, monkeypatch, name, value):
    new_process()
    monkeypatch.setattr(f"{cache.__name__}.{name}", value)
    assert new_process()
    assert sorted(entry.state for entry in cache.entries()) == ["ready", "stale"]


def test_a_cache_that_cannot_be_written(new_process):
    cache.folder().write_text("a file where the folder should be")
    with pytest.warns(bf.AssessmentWarning, match="BAYESFISH_CACHE_DIR"):
        assert new_process()


def test_code_is_not_loaded_from_a_folder_that_others_can_write_to(new_process):
    new_process()
    cache.folder().chmod(0o777)
    with pytest.warns(bf.AssessmentWarning, match="others can write"):
        assert new_process()


def test_the_cache_command(new_process, monkeypatch):
    def command(*arguments):
        result = CliRunner().invoke(app, ["cache", *arguments])
        assert result.exit_code == 0
        return result.output

    new_process()
    (cache.folder() / "mine.txt").write_text("not the cache's")
    assert "ready" in command()
    assert command("clear").endswith(": 1\n")
    assert [path.name for path in cache.folder().iterdir()] == ["mine.txt"]
    monkeypatch.setattr("bayesfish.cli.tools.examples", lambda: ["depletion"])
    assert "depletion (counts)" in command("warm")


@pytest.mark.long
def test_cold_warm_and_simultaneous_processes_give_the_same_draws(tmp_path, halibut):
    code = (
        "import sys, numpy, bayesfish as bf;"
        "numpy.save(sys.argv[1], bf.example('halibut').fit(seed=1).draws('B'));"
        "print('pymc' in sys.modules)"
    )

    def start(name):
        return subprocess.Popen(
            [sys.executable, "-c", code, tmp_path / name],
            env=os.environ | {"BAYESFISH_CACHE_DIR": str(tmp_path / "cache"), "PATH": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    cold = [process.communicate() for process in (start("a"), start("b"))]
    warm = start("c").communicate()
    assert any("happens only once" in errors for _, errors in cold)
    assert sorted(output for output, _ in cold) == ["False\n", "True\n"]  # one compiled for both
    assert not any("g++" in errors for _, errors in cold)  # none is on the path, and none is needed
    assert warm[0] == "False\n"
    assert "Compiling" not in warm[1]
    for name in "abc":
        np.testing.assert_array_equal(np.load(tmp_path / f"{name}.npy"), halibut.draws("B"))
