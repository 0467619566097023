"""Run independent tasks in this process, on local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Number
from typing import Any, TypeAlias, TypeVar

from bayesfish.errors import InputError
from bayesfish.options import whole

K = TypeVar("K")
T = TypeVar("T")
# A number of local processes; or a Dask client, cluster or scheduler's address.
Workers: TypeAlias = Any

_USUAL_MOST = 16  # each process holds about half a gigabyte, and samples on several threads
# loky restarts a process that has grown by this many bytes. Its default is less than one compile.
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
_one_task = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a task that raised an error, or whose process died."""

    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Put an error into words."""
        if isinstance(error, InputError):
            return cls(str(error))
        return cls(f"An unexpected {type(error).__name__}: {error}")


_DIED = Failure("Its process died, perhaps for want of memory. Run it again with fewer workers.")


def _attempt(task: Callable[[], T]) -> T | Failure:
    try:
        return task()
    except Exception as error:
        return Failure.of(error)


def _attempt_alone(task: Callable[[], T]) -> T | Failure:
    with _one_task:  # Dask's workers have threads, and matplotlib's settings are global
        return _attempt(task)


def _follow(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if the parent is killed."""
    import psutil

    def watch() -> None:
        # Not os.getppid(), which on Windows still names a parent that has died.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Process(Executor):
    """One local process. It starts when it is first needed, and again if a task kills it."""

    _pool: Any = None

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        # Unlike the standard library's, loky's processes don't run the user's script again.
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._pool:
            try:
                return self._pool.submit(fn, *args, **kwargs)
            except BrokenProcessPool:
                self.shutdown()
        self._pool = ProcessPoolExecutor(
            1, initializer=_follow, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


class Route:
    """Where tasks run. Each of its slots takes one at a time; with none, they run here."""

    def __init__(self, slots: list[Executor], client: Any = None) -> None:
        self._slots, self._client = slots, client

    def run(self, tasks: Iterable[tuple[K, Callable[[], T]]]) -> Iterator[tuple[K, T | Failure]]:
        """Give each task's key and result, as they finish. Tasks are taken only as needed."""
        if not self._slots:
            yield from ((key, _attempt(task)) for key, task in tasks)
            return
        waiting, free = iter(tasks), list(self._slots)
        running: dict[Future[Any], tuple[K, Executor]] = {}
        while True:
            for key, task in islice(waiting, len(free)):
                slot = free.pop()
                self._require_scheduler()
                running[slot.submit(_attempt_alone, task)] = key, slot
            if not running:
                return
            # A future of a scheduler that has gone may never finish, or be cancelled in silence.
            while not (done := next(filter(Future.done, running), None)):
                wait(running, timeout=1, return_when=FIRST_COMPLETED)
                self._require_scheduler(running)
            if done.cancelled() or done.exception():
                self._require_scheduler(lost=done.cancelled())
            key, slot = running.pop(done)
            free.append(slot)
            yield key, _result(done)

    def _require_scheduler(self, running: Iterable[Future[Any]] = (), lost: bool = False) -> None:
        if any(future.done() for future in running):
            return
        if lost or (self._client is not None and self._client.status != "running"):
            raise InputError(
                "The connection to the Dask scheduler was lost, or it cancelled the work. With a "
                "folder for the results (out), what was finished is kept: start the cluster, and "
                "run the same command again to go on."
            )


def _result(done: Future[Any]) -> Any:
    try:
        return done.result()
    except Exception as error:
        died = type(error).__name__ in ("TerminatedWorkerError", "KilledWorker")
        return _DIED if died else Failure.of(error)


@contextmanager
def opened(workers: Workers) -> Iterator[Route]:
    """Yield the route that `workers` names. A cluster is left running; local processes are not."""
    with ExitStack() as stack:
        if workers is None or isinstance(workers, Number):
            from loky import cpu_count

            usual = min(cpu_count(), _USUAL_MOST)
            count = usual if workers is None else whole(workers, "workers", 1, 1024)
            yield Route([stack.enter_context(_Process()) for _ in range(count * (count > 1))])
        else:
            client = _client(workers, stack)
            executor = client.get_executor(pure=False)
            stack.callback(lambda: client.status == "running" and executor.shutdown(wait=False))
            # A cluster that grows with its load has no workers yet.
            yield Route([executor] * (len(client.nthreads()) or _USUAL_MOST), client)


def _client(workers: Workers, stack: ExitStack) -> Any:
    if hasattr(workers, "get_executor"):
        return workers
    is_address = isinstance(workers, str) and ":" in workers
    if not is_address and not hasattr(workers, "scheduler_address"):
        raise InputError(
            "workers must be a number of processes, a Dask client or cluster, or a scheduler's "
            f"address such as 'tcp://HOST:8786', not {workers!r}."
        )
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install it with the extra: bayesfish[dask]."
        ) from None
    try:
        return stack.enter_context(Client(workers, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"Can't reach the Dask scheduler at {workers} ({error}). Check that it is running."
        ) from None
