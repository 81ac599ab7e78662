"""Slow work with no GL in it, as steps of a load."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import TypeVar

_STEP_SECONDS = 0.001

_T = TypeVar("_T")


def in_background(work: Callable[[], _T]) -> Generator[None, None, _T]:
    future: Future[_T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, name="load", daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_STEP_SECONDS)
        yield
    return future.result()
