"""Run the examples of the README and the manual, and write their output and figures into the pages.

python -m tests.manual [PAGE ...]

Each page runs in an empty folder. Every Python block runs, and every `bayesfish` command of a shell
block. A TOML block is written to the file that its first line names. A block marked `output` holds
what the block before it printed, or what its last command did. An image `figures/NAME.png` is the
file of that name that the examples saved, or else the main figure of `results/fit.nc`.

A case study's page gets the output and figures of its script. Some take ten minutes, so a study
runs only if it is named, by its path: `python -m tests.manual case_studies/*.md` runs all of them.
"""

import io
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from itertools import zip_longest
from pathlib import Path

from click.testing import CliRunner
from PIL import Image

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.files import write_bytes

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"
BLOCK = re.compile(r"^```(python|sh|toml|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\.venv/bin/)?bayesfish (.*)", re.MULTILINE)
IMAGE = re.compile(r"\]\([\w./]*figures/([\w-]+\.png)\)")
NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")
# A row of a summary: its label, median, mean, sd, lower, upper, ess and r_hat.
ESTIMATE = re.compile(r"(\S.*?)" + rf" +({NUMBER.pattern})" * 6 + r" +1\.0\d*")


def _is_near(old, new):
    def value(text):
        return float(text.replace(",", ""))

    if (was := ESTIMATE.fullmatch(old)) and (now := ESTIMATE.fullmatch(new)):
        width = value(was[6]) - value(was[5])
        return was[1] == now[1] and all(
            abs(value(was[i]) - value(now[i])) <= share * width + _last_decimal(was[i])
            for i, share in ((2, 0.04), (5, 0.15), (6, 0.15))
        )
    return NUMBER.sub("#", old).split() == NUMBER.sub("#", new).split() and all(
        abs(value(x) - value(y)) <= max(0.1 * abs(value(x)), _last_decimal(x))
        for x, y in zip(NUMBER.findall(old), NUMBER.findall(new), strict=True)
    )


def _last_decimal(text):
    return 0 if "e" in text else 1.1 / 10 ** len(text.partition(".")[2])


def stale(shown, printed):
    """Return the lines of shown output that differ by more than another processor's draws would.

    The words must be the same, and a number within a tenth, or one off in its last decimal. In a
    summary, the median and the interval may move by a small share of that interval.
    """
    pairs = zip_longest(shown.splitlines(), printed.splitlines(), fillvalue="")
    return [(old, new) for old, new in pairs if old != new and not _is_near(old, new)]


def commands(code):
    return COMMAND.findall(code.replace("\\\n", " "))


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if any(kind == "python" or commands(code) for kind, code in BLOCK.findall(page.read_text()))
]


def as_output(printed):
    return "```output\n" + re.sub(r" +\n", "\n", printed.strip("\n") + "\n") + "```"


def run(page):
    """Run a page in the current folder. Return its text with today's output, and its figures."""
    names, printed = {}, ""

    def block(found):
        nonlocal printed
        kind, code = found.groups()
        if kind == "output":
            assert printed.strip(), f"{page.name} shows output where nothing is printed."
            return as_output(printed)
        if kind == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code)
        elif kind == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, page.name, "exec"), names)
            printed = stream.getvalue()
        for line in commands(code) if kind == "sh" else ():
            result = CliRunner().invoke(app, shlex.split(line, True), catch_exceptions=False)
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed = result.stdout
        return found[0]

    text = BLOCK.sub(block, page.read_text())
    for name in (figures := IMAGE.findall(text)):
        if not Path(name).exists():
            bf.load("results/fit.nc").plot().savefig(name)
    return text, figures


def keep_figure(path):
    """Copy a figure into the manual, with few enough colours to be small."""
    image = Image.open(path).convert("RGB")
    image.thumbnail((1000, 1400))
    image.quantize(64).save(content := io.BytesIO(), "png", optimize=True)
    write_bytes(FIGURES / Path(path).name, content.getvalue())


def keep_study(page):
    """Write into a case study's page what its script last printed and drew."""
    folder, text = page.parent / "output", page.read_text()
    for name in IMAGE.findall(text):
        keep_figure(folder / name)
    printed = as_output((folder / f"{page.stem}.txt").read_text())
    write_bytes(page, BLOCK.sub(lambda x: printed if x[1] == "output" else x[0], text).encode())


def main(*stems):
    for page in (Path(x) for x in stems if x.endswith(".md")):
        subprocess.run([sys.executable, "-m", "case_studies", page.stem], cwd=ROOT, check=True)
        keep_study(page)
    for page in (x for x in PAGES if not stems or x.stem in stems):
        print(page.relative_to(ROOT), flush=True)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            text, figures = run(page)
            for name in figures:
                keep_figure(name)
        write_bytes(page, text.encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
