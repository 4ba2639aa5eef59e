"""How far a long computation has come, for whoever runs it. By default nobody listens."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[float], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(share: float) -> None:
    """The share of the present pass that is done, from 0 to 1."""
    if listener := _listener.get():
        listener(share)


def collect(items: Iterable[_Item], total: int) -> list[_Item]:
    """Report after each item. Passes that run inside an item are part of it, and stay silent."""
    listener, found = _listener.get(), []
    report(0)
    with listening(None):
        for item in items:
            found.append(item)
            if listener:
                listener(len(found) / total)
    return found
