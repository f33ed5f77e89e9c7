"""Reading ahead, so that the stages of reading a file use several cores."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from cofilter_service.tables.model import T

Item = TypeVar("Item")


def read_ahead(items: Generator[T, None, None], depth: int) -> Generator[T, None, None]:
    """The same items, made by another thread up to `depth` ahead. An error comes in its turn."""
    with closing(items), ThreadPoolExecutor(1) as pool:
        pending = deque(pool.submit(next, items, None) for _ in range(depth))
        try:
            while (item := pending.popleft().result()) is not None:
                pending.append(pool.submit(next, items, None))
                yield item
        finally:
            pool.shutdown(cancel_futures=True)


def map_ahead(
    function: Callable[[Item], T], items: Generator[Item, None, None], depth: int
) -> Generator[T, None, None]:
    """Like `read_ahead`, with two more threads that apply the function. The order stays."""
    with closing(items), ThreadPoolExecutor(2) as pool:
        started = (pool.submit(function, item) for item in items)
        with closing(read_ahead(started, depth)) as futures:
            yield from (future.result() for future in futures)
