import os
import subprocess
import sys
from functools import partial

import pytest

import bayesfish as bf
from bayesfish.workers import Failure, opened


def refuse():
    raise bf.InputError("No good.")


def test_errors_and_a_dead_process_cost_only_their_own_tasks():
    tasks = {"dies": partial(os._exit, 9), "refused": refuse, "bug": partial(int, "x")}
    tasks |= dict.fromkeys(range(4), os.getpid)
    with opened(2) as route:
        found = dict(route.run(tasks.items()))
    assert "process died" in found.pop("dies").message
    assert found.pop("refused") == Failure("No good.")
    assert "unexpected ValueError" in found.pop("bug").message
    assert set(found) == {0, 1, 2, 3}
    assert all(isinstance(pid, int) and pid != os.getpid() for pid in found.values())


def test_tasks_are_made_only_as_needed():
    made = []

    def tasks():
        for number in range(100):
            made.append(number)
            yield number, os.getpid

    with opened(2) as route:
        next(route.run(tasks()))
    assert made == [0, 1]


def test_a_script_needs_no_main_guard_and_its_workers_end_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom bayesfish.workers import opened\nprint('started')\n"
        "with opened(2) as route:\n"
        "    print(*dict(route.run([(1, os.getpid)])).values(), flush=True)\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    # The pipe closes only when the worker, which shares it, has ended too.
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    started, pid = run.stdout.split()
    assert (started, pid.isdecimal(), run.returncode) == ("started", True, -9)


@pytest.mark.parametrize("workers", [0, 1.5, True, "many", []])
def test_bad_workers(workers):
    with pytest.raises(bf.InputError, match="workers"), opened(workers):
        pass
