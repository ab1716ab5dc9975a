"""Repeatable results from igraph, which has one random generator for the whole process."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ONE_AT_A_TIME = threading.Lock()


def _has_users_generator() -> bool:
    """igraph cannot say which generator it has. By default its main thread draws from `random`."""
    import igraph

    before = random.getstate()
    igraph.Graph.Erdos_Renyi(2, 0.5)
    is_default = random.getstate() != before
    random.setstate(before)
    return not is_default and threading.current_thread() is threading.main_thread()


@contextmanager
def seeded_igraph(seed: int) -> Iterator[None]:
    """A generator that the user has set could not be put back, so it is used instead."""
    import igraph

    with _ONE_AT_A_TIME:
        if _has_users_generator():
            yield
            return
        igraph.set_random_number_generator(random.Random(seed))
        try:
            yield
        finally:
            igraph.set_random_number_generator(random)
