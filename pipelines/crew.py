"""Working on indices in a process for each core, each index after those that it holds."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from graphlib import TopologicalSorter
from multiprocessing import forkserver
from typing import TYPE_CHECKING, Any, TypeVar

from indexsmith.stages.definition import Definition

if TYPE_CHECKING:
    import dagster as dg

Result = TypeVar("Result")

MANY = 8
"""From this many indices on, they share a run."""
MOST = 8
"""Processes. Each holds an index in memory, and all write to one event log."""
PRELOADED = ["pipelines.book", "indexsmith.stages.schemas", "exchange_calendars"]

_instance: Any = None
"""A worker's own."""


def muster() -> None:
    """Start the process that workers are forked from, whose imports then overlap with ours."""
    if _can_fork():
        forkserver.set_forkserver_preload(PRELOADED)
        forkserver.ensure_running()


def in_parallel(
    work: Callable[[Definition, "dg.DagsterInstance"], Result],
    definitions: Sequence[Definition],
    instance: "dg.DagsterInstance",
    lost: Callable[[Definition], Result],
) -> Iterator[Result]:
    """The results as they come. That of an index whose process was killed is `lost`'s.

    The `definitions` must be in an order in which one process could take them.
    """
    if not (instance.is_persistent and _can_fork()):
        yield from (work(definition, instance) for definition in definitions)
        return
    muster()
    by_id = {each.id: each for each in definitions}
    order = TopologicalSorter({i: [h.id for h in each.held_indices()] for i, each in by_id.items()})
    order.prepare()
    setting = (
        multiprocessing.get_context("forkserver"),
        _join,
        (dict(os.environ), instance.get_ref()),
    )
    with ExitStack() as stack:
        # A pool for each process, since one that loses a process fails the work of all its others.
        def hired() -> ProcessPoolExecutor:
            return stack.enter_context(ProcessPoolExecutor(1, *setting))

        idle = [hired() for _ in range(min(_cores(), MOST, len(by_id)))]
        busy: dict[Future[Result], tuple[str, ProcessPoolExecutor]] = {}
        ready: list[str] = []
        while order.is_active():
            ready += order.get_ready()
            while ready and idle:
                name, worker = ready.pop(0), idle.pop()
                busy[worker.submit(_do, work, by_id[name])] = name, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                name, worker = busy.pop(future)
                is_lost = isinstance(future.exception(), BrokenProcessPool)
                idle.append(hired() if is_lost else worker)
                order.done(name)
                yield lost(by_id[name]) if is_lost else future.result()


def _can_fork() -> bool:
    """A cluster's worker is a daemon, which may have no children."""
    is_daemon = multiprocessing.current_process().daemon
    return "forkserver" in multiprocessing.get_all_start_methods() and not is_daemon


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _join(environment: Mapping[str, str], instance: Any) -> None:
    from dagster import DagsterInstance

    global _instance
    os.environ.update(environment)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    _instance = DagsterInstance.from_ref(instance)
    gc.freeze()  # Or it searches all that was imported for cycles, again and again.


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(work: Callable[[Definition, Any], Result], definition: Definition) -> Result:
    return work(definition, _instance)
