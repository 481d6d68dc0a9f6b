"""Where tasks run, and who hears about them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from regdb.reporting import Reporter

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    """Count the cores that this process may use, which a batch system may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runtime:
    """Runs tasks on threads. Kernels release the interpreter lock, so threads use all cores."""

    threads: int = field(default_factory=available_cores)
    reporter: Reporter = field(default_factory=Reporter)

    def notice(self, message: str) -> None:
        self.reporter.notice(message)

    def stream(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield each item's result in order. Few are started ahead, so memory stays level."""
        if self.threads == 1:
            yield from map(task, items)
            return
        pool = ThreadPoolExecutor(self.threads)
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(task, item))
                if len(pending) > 2 * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def run(self, label: str, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Like `stream`, under a progress bar."""
        with self.reporter.progress(label, len(items)) as advance:
            for result in self.stream(task, items):
                advance(1)
                yield result
