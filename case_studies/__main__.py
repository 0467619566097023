"""Rerun every case study, or those named, from its fixed seeds.

    python -m case_studies [NAME ...]

What each prints is kept as output/NAME.txt, beside its reports and figures.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from bayesfish.files import write_bytes


def main(folder: Path, arguments: list[str]) -> int:
    """Run each script of a folder in a process of its own. Return 1 if any failed."""
    scripts = {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}
    parser = argparse.ArgumentParser("python -m case_studies", description="Rerun case studies.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(scripts))
    names = parser.parse_args(arguments).names or list(scripts)
    if unknown := [name for name in names if name not in scripts]:
        parser.error(f"There is no study {unknown[0]!r}. Choose from {', '.join(scripts)}.")
    failed = []
    for name in names:
        print(f"== {name}", flush=True)
        run = subprocess.run([sys.executable, scripts[name]], stdout=subprocess.PIPE)
        print(run.stdout.decode(errors="replace"), flush=True)
        if run.returncode:
            failed.append(name)
        else:
            write_bytes(folder / "output" / f"{name}.txt", run.stdout)
    if failed:
        print(f"These failed: {', '.join(failed)}.", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(Path(__file__).parent, sys.argv[1:]))
