"""Lets runs of ngspice overlap. Each task has a thread, but only one computes at a time: the rest are waiting."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event, Lock
from typing import TypeVar

_Result = TypeVar("_Result")

_MOST_CORES = 8
"""Unless more are asked for. Each run holds a whole circuit in memory."""
_MOST_THREADS = 16
_TICK_SECONDS = 0.2

_turn = Lock()
_abandoned: ContextVar[tuple[Event, ...]] = ContextVar("abandoned", default=())
"""In a task, an event for each `side_by_side` that it is part of."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_CORES)


def side_by_side(tasks: Sequence[Callable[[], _Result]], tick: Callable[[], None] = lambda: None) -> list[_Result]:
    """The results in order, or the first error in that order, which ends the other tasks. Calls `tick` meanwhile."""
    abandoned = Event()

    def in_turn(task: Callable[[], _Result]) -> _Result:
        _abandoned.set((*_abandoned.get(), abandoned))
        with _turn:
            stop_if_abandoned()
            return task()

    with waiting(), ThreadPoolExecutor(_MOST_THREADS) as pool:
        try:
            # The context carries numpy's handling of overflow.
            futures, results = [pool.submit(copy_context().run, in_turn, task) for task in tasks], []
            for future in futures:
                while not wait([future], _TICK_SECONDS).done:
                    tick()
                results.append(future.result())
            return results
        finally:
            abandoned.set()


@contextmanager
def waiting() -> Iterator[None]:
    """Lets other tasks compute meanwhile."""
    if is_task := bool(_abandoned.get()):
        _turn.release()
    try:
        yield
    finally:
        if is_task:
            _turn.acquire()


def stop_if_abandoned() -> None:
    """Ends a task whose result is no longer wanted, after an error elsewhere or an interrupt."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError
