"""What a race saves, and what it spares its peers."""

import re
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np

from harness.context import Context
from harness.data import Case, compact
from harness.problem import Answer, Problem
from harness.race import Race
from harness.worker import Clocked, Peer, Solve

# The objective is (x − 1)²/2 + x²/2, which is least at x = 1/2.
PROBLEM = Problem(compact(np.ones((1, 1))), np.ones(1), l2=1)


class PeersTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.enterContext(mock.patch("harness.race.log"))
        context = Context(
            self.folder,
            self.folder,
            None,
            re.compile(""),
            None,
            60,
            1,
            False,
            "cpu",
            False,
            None,
            None,
        )
        (data := self.folder / "data").touch()
        self.race = Race(context, Case("case", data, None, {}, optimum=0.25), PROBLEM, cap=60)

    def peer(self, name: str, seconds: float, steps: str = "") -> Peer:
        """Arrives from a tolerance of 3e-4, and notes each run in a file, since it is forked."""

        def prepare(_: Problem) -> Solve:
            def solve(tolerance: float) -> Clocked:
                with (self.folder / name).open("a") as runs:
                    print(tolerance, file=runs)
                return Clocked(seconds, lambda: Answer(np.array([0.5 + tolerance])))

            return solve

        return Peer(name, prepare, steps=steps)

    def tried(self, name: str) -> list[float]:
        return [float(line) for line in (self.folder / name).read_text().split()]

    def test_a_beaten_peer_stops_and_a_twin_does_not_search(self) -> None:
        peers = [self.peer("first", 5, "same"), self.peer("twin", 4, "same"), self.peer("slow", 9)]
        entries = self.race.time_peers(peers, reuse=False)
        self.assertEqual([entry.seconds for entry in entries], [5, 4, None])
        self.assertEqual((self.tried("twin"), self.tried("slow")), ([3e-4], [10]))

    def test_only_peers_without_a_saved_result_run_again(self) -> None:
        old, new = self.peer("old", 5), self.peer("new", 4)
        self.race.time_peers([old], reuse=False)
        search = self.tried("old")
        entries = self.race.time_peers([old, new], reuse=True)
        self.assertEqual(
            ([entry.seconds for entry in entries], self.tried("old")), ([5, 4], search)
        )
        entries = self.race.time_peers([old, new], reuse=False)
        self.assertEqual([entry.solver for entry in entries], ["new", "old"])
        self.assertEqual(self.tried("old"), [*search, 3e-4])
