"""Work on several cores: threads for Arrow, NumPy, hashing and waiting, and processes for checks in Python.

pandas builds an index's table of labels at the first look-up, without a lock, so two threads must not share an index.
"""

import gc
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import Thread
from typing import ParamSpec, TypeVar

from hubbot.base.errors import HubbotError

Item = TypeVar("Item")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")

MOST_THREADS = 4
"""More threads than this only wait for the interpreter, and each holds a piece of a table in memory."""
_share_of_cores: int | None = None


def cores() -> int:
    """Count the cores that this process may use. In a worker process, that is its share of them."""
    if _share_of_cores:
        return _share_of_cores
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_pool(threads: int | None = None) -> ThreadPoolExecutor:
    """Make a pool with a thread for each core. Jobs that mostly wait, such as downloads, may ask for more."""
    return ThreadPoolExecutor(threads or min(cores(), MOST_THREADS))


def in_background(
    job: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Future[Result]:
    """Start one job in a thread of its own. Its result, or its exception, comes from `.result()`."""
    pool = thread_pool(1)
    try:
        return pool.submit(job, *args, **kwargs)
    finally:
        pool.shutdown(wait=False)


def in_threads(job: Callable[[Item], Result], items: Iterable[Item], ahead: int = 2 * MOST_THREADS) -> Iterator[Result]:
    """Yield `job(item)` for each item, in order. While a result is in use only the next `ahead` run, to save memory."""
    pool, running = thread_pool(), deque[Future[Result]]()
    try:
        for item in items:
            running.append(pool.submit(job, item))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_processes(
    job: Callable[[Item], Result], items: Iterable[Item], workers: int, most_together: int = 1
) -> Iterator[tuple[Item, Result | None]]:
    """Yield each item with its result as it is ready, or with None if it kills a process that runs nothing else.

    To pass work to a process and back takes a millisecond, so quick items may go `most_together` at a time.
    """
    # A new Python would otherwise look for its modules in the current folder, which holds what teams have sent.
    os.environ["PYTHONSAFEPATH"] = "1"
    waiting = deque(items)
    while waiting:
        suspects: list[Item] = []
        yield from _until_a_process_dies(job, waiting, suspects, workers, most_together)
        # A process that dies breaks every job under way. One process alone then shows which item is at fault.
        again = deque(suspects)
        while again:
            killers: list[Item] = []
            yield from _until_a_process_dies(job, again, killers, workers=1, batches_ahead=1)
            # `callable` does no work. It only makes a new process load the job.
            if killers and not list(_until_a_process_dies(callable, deque([job]), [], workers=1)):
                raise HubbotError("No worker process can start, and no file is to blame. Memory is probably short.")
            yield from ((item, None) for item in killers)


def _until_a_process_dies(
    job: Callable[[Item], Result],
    waiting: deque[Item],
    suspects: list[Item],
    workers: int,
    most_together: int = 1,
    batches_ahead: int = 2,
) -> Iterator[tuple[Item, Result]]:
    """Take items from `waiting` until there are none, or a process dies. Those under way then become `suspects`."""
    # These take long to import, and `hubbot check` needs only threads.
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    running: dict[Future[list[Result]], list[Item]] = {}
    count, others = min(workers, len(waiting)), set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # Arrow's threads do not survive a fork.
    with ProcessPoolExecutor(count, context, _start_worker, (max(1, cores() // count),)) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < batches_ahead * workers:
                    # The batches shrink toward the end, so that the workers finish together.
                    batch = list(islice(waiting, min(most_together, 1 + len(waiting) // (16 * workers))))
                    running[pool.submit(_run_batch, job, batch)] = batch
                    for _ in batch:
                        waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    results = future.result()
                    yield from zip(running.pop(future), results, strict=True)
        except BrokenExecutor:
            suspects += [item for batch in running.values() for item in batch]
        except BaseException:
            # The run was stopped or has failed, and the pool would first finish every job that it has.
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


def _run_batch(job: Callable[[Item], Result], batch: list[Item]) -> list[Result]:
    return [job(item) for item in batch]


def _start_worker(share_of_cores: int) -> None:
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    Thread(target=end_with_parent, daemon=True).start()
    # Threads beyond a worker's share of the cores only cost time, as does walking all objects for garbage so often.
    gc.set_threshold(200_000)
    global _share_of_cores
    _share_of_cores = share_of_cores
    import pyarrow as pa

    pa.set_cpu_count(share_of_cores)
