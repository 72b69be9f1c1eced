"""One function over many items: in this process, on a pool of processes, or on a Dask cluster.

A job is a module-level function of one picklable item. It must depend on nothing else (a random job carries its seed
in the item) and assume no shared disk; its result is then the same whoever runs it. Compile its kernels before
calling, or each worker compiles them again.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from firmware_bridge.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10.0
_NO_WORKER_TIMEOUT_S = 60.0
_MOST_PROCESSES = 61 if sys.platform == "win32" else sys.maxsize  # a larger pool is an error there
_POLL_S = 1.0  # on Windows a wait without a limit cannot be interrupted


@dataclass(frozen=True)
class Workers:
    """Where jobs run."""

    jobs: int | None = None  # processes on this machine; None for one a core, 1 for this process alone
    scheduler: str | None = None  # the address of a Dask scheduler, to use in their place


ALL_CORES = Workers()


def map_jobs(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    workers: Workers = ALL_CORES,
    progress: Callable[[float], None] | None = None,
) -> list[Result]:
    """`function` of each item, in the items' order. `progress` is told the share done, and may raise to cancel."""
    results = {}
    with closing(finished_jobs(function, items, len(items), workers)) as finished:
        for index, result in finished:
            results[index] = result
            if progress:
                progress(len(results) / len(items))
    return [results[index] for index in range(len(items))]


def finished_jobs(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    count: int,
    workers: Workers = ALL_CORES,
    if_fatal: Callable[[Item], Result] | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Each of `count` items' index and result, as they finish. Closing the generator stops the workers.

    Items are drawn only a few ahead of the workers, so large ones may be made on demand. A job whose worker dies is
    run again; if it is the job itself that kills workers, its result is `if_fatal(item)`.
    """
    numbered = enumerate(items)
    processes = min(workers.jobs or _cores(), count, _MOST_PROCESSES)
    if_fatal = if_fatal or _give_up
    if workers.scheduler:
        yield from _on_cluster(function, numbered, workers.scheduler, if_fatal)
    elif processes > 1:
        yield from _on_pool(function, numbered, processes, if_fatal)
    else:
        yield from ((index, function(item)) for index, item in numbered)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _give_up(item: Any) -> Any:
    raise InputError(
        "a job keeps killing its worker, most likely for want of memory: try fewer --jobs or a smaller job"
    )


def _submit(executor: Executor, function: Callable, item: Any) -> Future:
    """A pool starts its workers here. They inherit a blocked Ctrl-C, which covers them until they can ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        return executor.submit(function, item)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return executor.submit(function, item)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _feed(
    executor: Executor, function: Callable, numbered: Iterator[tuple[int, Any]], room: Callable[[], int]
) -> Iterator[tuple[int, Any, Future]]:
    """Keep `room()` jobs submitted, and yield each as it ends. Once the executor is broken, submit no more."""
    running: dict[Future, tuple[int, Any]] = {}
    broken = False
    while True:
        for index, item in islice(numbered, 0 if broken else max(room() - len(running), 0)):
            try:
                future = _submit(executor, function, item)
            except BrokenExecutor as error:
                (future := Future()).set_exception(error)
                broken = True
            running[future] = index, item
        if not running:
            return
        for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
            yield *running.pop(future), future


def _on_pool(
    function: Callable, numbered: Iterator[tuple[int, Any]], processes: int, if_fatal: Callable
) -> Iterator[tuple[int, Any]]:
    while True:
        suspects = []  # one death fails every job in the pool, and does not say whose it was
        with _pool(processes) as pool:
            for index, item, future in _feed(pool, function, numbered, lambda: 2 * processes):
                if isinstance(future.exception(), BrokenExecutor):
                    suspects.append((index, item))
                else:
                    yield index, future.result()
        if not suspects:
            return
        for index, item in suspects:
            with _pool(1) as pool:
                future = _submit(pool, function, item)
                died = isinstance(future.exception(), BrokenExecutor)
            yield index, if_fatal(item) if died else future.result()


@contextmanager
def _pool(processes: int) -> Iterator[Executor]:
    """A pool whose workers end with the block, or with this process however it dies."""
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("spawn")  # as on Windows; a fork would copy other threads' locks
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(processes, context, _start_worker, (lifeline,))
    try:
        yield pool
    finally:
        held_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent alone acts on it
    threading.Thread(target=end_with_parent, daemon=True).start()


def _on_cluster(
    function: Callable, numbered: Iterator[tuple[int, Any]], address: str, if_fatal: Callable
) -> Iterator[tuple[int, Any]]:
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package with its extra, `.[cluster]`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start `dask scheduler`, and give its address as tcp://HOST:PORT"
        ) from error

    def room() -> int:
        try:
            client.wait_for_workers(1, timeout=_NO_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers: start `dask worker {address}`") from None
        return 2 * max(sum(client.nthreads().values()), 1)

    # Items travel inside their tasks, since scattered data would die with the worker that held it.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        try:
            for index, item, future in _feed(client.get_executor(pure=False), function, numbered, room):
                died = isinstance(future.exception(), distributed.KilledWorker)
                yield index, if_fatal(item) if died else future.result()
        except (CancelledError, distributed.comm.CommClosedError, ConnectionError) as error:
            raise InputError(
                f"lost the Dask scheduler at {address}: start it again, then repeat the command"
            ) from error
