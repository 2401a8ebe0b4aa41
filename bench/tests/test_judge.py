"""The objective against values worked out by hand, and the ladder against scripted solvers."""

import math
import time
import unittest
from contextlib import closing
from typing import Any

import numpy as np
import scipy.sparse

from harness.judge import LADDER, Entry, Judge, Trial, climb
from harness.problem import Answer, Problem, UnsupportedError
from harness.report import Contest, cost_line, race_section
from harness.worker import Clocked, Peer, PeerError, Solve, Worker

A = scipy.sparse.csr_matrix([[1.0, 0.0], [0.0, 2.0]])
B = np.array([3.0, 1.0])  # as labels: +1 and −1
X = np.array([0.5, 1.0])  # A·x = (0.5, 2), so the residuals are −2.5 and 1


def objective(flags: dict[str, Any], x: list[float] | None = None, intercept: float = 0) -> float:
    answer = Answer(X if x is None else np.array(x), intercept)
    return float(Problem.from_flags(A, B, flags).objectives(answer)[0])


class ObjectiveTest(unittest.TestCase):
    def test_losses(self) -> None:
        sums: list[tuple[dict[str, Any], float]] = [
            ({}, 3.125 + 0.5),
            ({"loss": "logistic"}, math.log1p(math.exp(-0.5)) + math.log1p(math.exp(2))),
            ({"loss": "squared-hinge"}, 0.25 + 9),
            ({"loss": "huber", "huber-delta": 2}, 3 + 0.5),
            ({"loss": "poisson"}, math.exp(0.5) - 1.5 + math.exp(2) - 2),
            ({"loss": "hinge"}, 0.5 + 3),
            ({"loss": "absolute"}, 2.5 + 1),
            ({"loss": "quantile", "quantile": 0.9}, 2.25 + 0.1),
            ({"loss": "epsilon-insensitive", "epsilon": 1.5}, 1 + 0),
        ]
        for flags, total in sums:
            with self.subTest(flags):
                self.assertAlmostEqual(objective(flags), total / 2, places=12)

    def test_penalties_leave_out_the_intercept(self) -> None:
        value = objective({"l1": 2, "l2": 4, "intercept": True}, intercept=1)
        self.assertAlmostEqual(value, (1.125 + 2) / 2 + 3 + 2.5)

    def test_each_point_of_a_path_has_its_own_l1(self) -> None:
        answer = Answer(np.column_stack([[0, 0], X]))
        self.assertEqual(list(Problem(A, B, l1s=(9, 2)).objectives(answer)), [2.5, 1.8125 + 3])

    def test_invalid_points_are_infinitely_bad(self) -> None:
        self.assertEqual(objective({"lower": 0}, [-1e-12, 1]), math.inf)
        self.assertEqual(objective({}, [math.nan, 1]), math.inf)
        self.assertEqual(objective({}, intercept=1), math.inf)

    def test_refuses_what_it_cannot_judge(self) -> None:
        self.assertRaises(UnsupportedError, objective, {"simplex": 1})
        self.assertRaises(UnsupportedError, objective, {"lower": "bounds.mtx"})


class LadderTest(unittest.TestCase):
    def climb(
        self,
        gain: float,
        start: int = 0,
        too_slow_below: float = 0,
        rival: float = math.inf,
        guess: int = 0,
    ) -> Entry:
        """Scripts a solver whose error is gain times its tolerance, around an optimum of −2."""
        self.tried: list[float] = []

        def attempt(tolerance: float) -> Trial | None:
            self.tried.append(tolerance)
            if tolerance < too_slow_below:
                return None
            return Trial(len(self.tried) / 100, np.array([-2 + 2 * gain * tolerance]))

        return climb("scripted", attempt, Judge(np.array([-2.0]), 1e-6), start, 5, rival, guess)

    def test_finds_the_loosest_tolerance(self) -> None:
        for gain, loosest in ((1e-8, 10), (0.002, 3e-4), (0.005, 1e-4), (5e6, 1e-13)):
            self.assertEqual(self.climb(gain).tolerance, loosest)

    def test_any_guess_leads_to_the_same_tolerance(self) -> None:
        for gain, loosest in ((1e-8, 10), (0.002, 3e-4), (5e6, 1e-13)):
            for guess in range(len(LADDER)):
                self.assertEqual(self.climb(gain, guess=guess).tolerance, loosest)

    def test_a_right_guess_costs_one_more_run(self) -> None:
        self.climb(0.002, guess=LADDER.index(3e-4))
        self.assertEqual(self.tried, [3e-4, 1e-3] + [3e-4] * 6)

    def test_a_long_step_that_runs_out_of_time_is_taken_back(self) -> None:
        tried: list[float] = []

        def attempt(tolerance: float) -> Trial | None:
            tried.append(tolerance)
            error = 0 if tolerance <= 3e-3 else 0.1 * tolerance**0.4  # slow, and then sudden
            return Trial(1, np.array([1 + error])) if tolerance >= 1e-3 else None

        entry = climb("scripted", attempt, Judge(np.array([1.0]), 1e-6), 0, limit=5)
        self.assertEqual((entry.tolerance, min(tried)), (3e-3, 1e-4))

    def test_a_miss_that_is_slower_than_the_rival_ends_the_search(self) -> None:
        entry = self.climb(1, rival=0.015)
        self.assertEqual((entry.seconds, entry.cut_off, len(self.tried)), (None, 0.02, 2))

    def test_a_remembered_rung_is_only_timed(self) -> None:
        entry = self.climb(0.002, start=self.climb(0.002).rung)
        self.assertEqual(self.tried, [3e-4] * 7)
        self.assertEqual(entry.seconds, 0.04)

    def test_a_cut_off_solver_resumes_after_its_last_miss(self) -> None:
        entry = self.climb(1, too_slow_below=0.005)
        self.assertEqual((entry.seconds, entry.note), (None, "> 5"))
        self.assertEqual(LADDER[entry.rung - 1], min(t for t in self.tried if t >= 0.005))

    def test_a_solver_that_never_arrives_has_no_time(self) -> None:
        self.assertIsNone(self.climb(1e9).seconds)


class JudgeTest(unittest.TestCase):
    def test_every_point_must_arrive(self) -> None:
        judge = Judge(np.array([1.0, 1e-3]), 1e-6)
        self.assertTrue(judge.accepts(np.array([1 + 9e-7, 1e-3])))
        self.assertFalse(judge.accepts(np.array([1, 1e-3 + 2e-9])))
        self.assertFalse(judge.accepts(np.array([1, np.inf])))

    def test_a_lower_objective_withdraws_times_and_refutes_bounds(self) -> None:
        judge, bound = Judge(np.array([1.0]), 1e-6), np.array([0.9999])
        self.assertFalse(judge.refutes(bound))
        entries = [Entry("early", 1, objectives=[1.0]), Entry("late", 2, objectives=[0.999])]
        judge.review(entries)
        self.assertEqual([entry.seconds for entry in entries], [None, 2])
        self.assertTrue(judge.refutes(bound))

    def test_the_mean_counts_losses_and_owns_up_to_gaps(self) -> None:
        contests = [
            Contest("win", Entry("us", 1), [Entry("slow", 20), Entry("fast", 8), Entry("never")]),
            Contest("loss", Entry("us", 2), [Entry("fast", 1)]),
            Contest("miss", Entry("us"), [Entry("fast", 1)]),
        ]
        markdown = race_section(contests, []).markdown
        self.assertIn("2.00× in the geometric mean of 2 of 3 cases; slower on 1", markdown)
        self.assertIn("worst 0.50×, on loss", markdown)
        self.assertIn("no arrival on miss", markdown)

    def test_peers_that_were_all_cut_off_give_a_bound(self) -> None:
        peers = [Entry.stopped("a", 30, 0), Entry.stopped("b", 10, 0), Entry("failed")]
        self.assertEqual(Contest("far", Entry("us", 2), peers).verdict, "> 5.00×")
        self.assertIsNone(Contest("alone", Entry("us", 2), peers[2:]).speedup)

    def test_the_worst_cost_is_the_largest(self) -> None:
        line = cost_line("Peak", {"lean": 1, "fat": 4})
        self.assertEqual(line, "Peak: 2.00 in the geometric mean; worst 4.00, on fat.\n")


def scripted_peer(_: Problem) -> Solve:
    def solve(tolerance: float) -> Answer:
        time.sleep(tolerance)  # raises if it is negative
        return Answer(X)

    return solve


class WorkerTest(unittest.TestCase):
    def test_is_killed_at_its_limit_and_starts_again(self) -> None:
        with closing(Worker(Peer("scripted", scripted_peer), Problem(A, B), limit=0.1)) as worker:
            self.assertIsNone(worker.attempt(600))
            worker.limit = 60
            trial = worker.attempt(0)
            self.assertEqual(trial and list(trial.objectives), [1.8125])
            self.assertRaisesRegex(PeerError, "ValueError", worker.attempt, -1)

    def test_a_solver_with_a_clock_is_not_charged_for_its_answer(self) -> None:
        def fetch() -> Answer:
            time.sleep(0.7)
            return Answer(X)

        peer = Peer("clocked", lambda _: lambda _: Clocked(0.125, fetch))
        with closing(Worker(peer, Problem(A, B), limit=0.5)) as worker:
            trial = worker.attempt(0)
            self.assertEqual(trial and (trial.seconds, list(trial.objectives)), (0.125, [1.8125]))
