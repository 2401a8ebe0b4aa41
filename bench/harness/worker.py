"""Runs peers in forked processes, which share the matrix and can be killed."""

import multiprocessing
import os
import signal
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar

from .judge import Trial
from .problem import Answer, Array


@dataclass(frozen=True)
class Clocked:
    """The result of a solver that runs its own clock. Fetching its answer is not timed."""

    seconds: float
    fetch: Callable[[], Answer]


Solve = Callable[[float], Answer | Clocked]  # takes a tolerance; this call is what is timed
T = TypeVar("T")

FORK = multiprocessing.get_context("fork")
GRACE_SECONDS = 0.05
UNTIMED_SECONDS = 300.0


@dataclass(frozen=True)
class Peer:
    name: str
    prepare: Callable[[Any], Solve]  # lays out the Worker's problem, untimed
    # Called before the fork, so that compiled code and converted data outlive the process.
    warm_up: Callable[[Any], object] | None = None
    # Variants that take the same steps share this label, and one search for a tolerance.
    steps: str = ""


class Judged(Protocol):
    def objectives(self, answer: Answer) -> Array: ...


class PeerError(Exception):
    """The peer raised an exception, or died."""


class Worker:
    """One peer on one problem. After a kill, the next attempt starts it afresh."""

    def __init__(self, peer: Peer, problem: Judged, limit: float) -> None:
        self.peer, self.problem, self.limit = peer, problem, limit
        self.pid = 0

    def attempt(self, tolerance: float) -> Trial | None:
        if not self.pid:
            self._start()
        self.pipe.send(tolerance)
        if not self.pipe.poll(self.limit + GRACE_SECONDS):
            self.close()
            return None
        return Trial(seconds=self._receive(), objectives=self._receive())

    def close(self) -> None:
        if self.pid:
            os.killpg(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
            self.pipe.close()
            self.pid = 0

    def _start(self) -> None:
        self.pipe, far_end = FORK.Pipe()
        pid = os.fork()
        if pid == 0:
            try:
                self.pipe.close()
                self._serve(far_end)
            except Exception as error:
                far_end.send(PeerError(f"{type(error).__name__}: {error}"))
            finally:
                os._exit(0)
        os.setpgid(pid, pid)  # a group of its own, so that a kill reaches its children
        self.pid = pid
        far_end.close()
        self.pipe.send("start")
        self._receive()

    def _receive(self) -> Any:  # noqa: ANN401
        if not self.pipe.poll(UNTIMED_SECONDS):
            raise PeerError("no answer")
        try:
            message = self.pipe.recv()
        except EOFError:
            raise PeerError("the process died") from None
        if isinstance(message, PeerError):
            raise message
        return message

    def _serve(self, pipe: Connection) -> None:
        pipe.recv()
        os.dup2(2, 1)  # standard output is the report's
        warnings.simplefilter("ignore")
        solve = self.peer.prepare(self.problem)
        pipe.send("ready")
        while True:
            tolerance = pipe.recv()
            started = time.perf_counter()
            answer = solve(tolerance)
            if isinstance(answer, Clocked):
                pipe.send(answer.seconds)
                answer = answer.fetch()
            else:
                pipe.send(time.perf_counter() - started)
            pipe.send(self.problem.objectives(answer))


def in_child(job: Callable[[], T]) -> T:
    """Runs a job in a process that takes its threads and memory with it."""
    with ProcessPoolExecutor(1, mp_context=FORK) as pool:
        return pool.submit(job).result()


def clock(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started
