"""An option is declared once, and then works everywhere."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayesfish as bf

FIELD = "        isometric_within: Positive = 0.05\n"
NEW = '        hauls: Annotated[int, checked(whole, 1), Flag("--hauls N", "How many.", int)] = 1\n'
IMPORTS = "from typing import Annotated\nfrom bayesfish.options import Flag, checked, whole\n"
PROGRAM = """
import json, pathlib
from click.testing import CliRunner
import bayesfish as bf
from bayesfish.cli import app

def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)

def option(arguments):
    printed = run(f"fit length-weight --baseline-only --json {arguments}").stdout
    return json.loads(printed)["model_options"]["hauls"]

pathlib.Path("stocks").mkdir()
run("template length-weight --out stocks/a.csv")
pathlib.Path("a.toml").write_text('data = "stocks/a.csv"\\nhauls = 3')
run("batch stocks --model length-weight --hauls 6 --workers 1 --no-reports --out all")
(saved,) = pathlib.Path("all").rglob("fit.nc")
found = [bf.LengthWeight("stocks/a.csv", hauls=2).options["hauls"], option("--config a.toml")]
found += [option("stocks/a.csv --set hauls=4"), option("stocks/a.csv --hauls 5")]
found += [bf.load(saved).model.options["hauls"]]
refusal = run("fit length-weight stocks/a.csv --hauls 0").stderr
print(json.dumps([found, run("fit --help").stdout, refusal]))
"""


@pytest.mark.long
def test_one_new_line_gives_an_option_to_python_toml_flags_batches_and_saved_fits(tmp_path):
    copy = shutil.copytree(Path(bf.__file__).parent, tmp_path / "bayesfish")
    source = (path := copy / "models" / "length_weight.py").read_text()
    path.write_text(IMPORTS + source.replace(FIELD, FIELD + NEW))
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path)
    found, about, refusal = json.loads(printed)
    assert found == [2, 3, 4, 5, 6]
    assert "How many." in about
    assert "hauls must be at least 1, not 0" in refusal
