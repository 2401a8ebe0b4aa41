"""The derived problems and their objectives, against values worked out by hand."""

import math
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse

from harness import derived
from harness.data import Case, compact
from harness.layout import by_columns
from harness.peers.one_hot import one_hot_runs
from harness.problem import Answer, Problem, UnsupportedError

A = compact(np.array([[1.0, 0.0, 2.0], [0.0, 2.0, 0.0]]))
B = np.array([3.0, 1.0])


class ObjectiveTest(unittest.TestCase):
    def test_a_short_last_group_weighs_less(self) -> None:
        problem = Problem(A, B, group=0.5, group_size=2)
        (value,) = problem.objectives(Answer(np.array([3.0, 4.0, -1.0])))
        self.assertAlmostEqual(value, (4 + 49) / 4 + 0.5 * (5 * math.sqrt(2) + 1))

    def test_a_sparse_answer_keeps_its_columns_and_groups(self) -> None:
        problem = Problem(A, B, l1s=(9, 2), intercept=True, group=1, group_size=2)
        x = scipy.sparse.csr_matrix([[0, 0], [0, 0], [0, 1.0]])
        values = problem.objectives(Answer.from_sparse(x, np.array([2.0, 1.0])))
        self.assertEqual(list(values), [0.5, 0 + 2 + 1])

    def test_the_zeros_left_out_of_an_answer_must_be_within_bounds(self) -> None:
        answer = Answer(np.array([2.0]), support=np.array([1]))
        self.assertEqual(list(Problem(A, B, lower=1).objectives(answer)), [math.inf])

    def test_each_class_is_judged_against_the_rest(self) -> None:
        problem = derived.with_classes(Problem(compact(np.eye(3)), np.array([7.0, 2.0, 5.0])))
        x = np.zeros((3, 3))
        x[1, 0], x[1, 2] = 1, 1  # the second row has the least label
        np.testing.assert_allclose(problem.objectives(Answer(x)), [2 / 3 + 1 / 6, 1, 2 + 1 / 6])
        self.assertRaises(UnsupportedError, derived.with_classes, Problem(A, B))


class PenaltyTest(unittest.TestCase):
    def test_the_largest_penalties(self) -> None:
        lasso = Problem(compact(np.array([[3.0, 0, 1], [0, 4, 0]])), B)  # gradient (1.5, −2, 0.5)
        self.assertEqual(lasso.largest_penalty(), 2)
        self.assertAlmostEqual(replace(lasso, group_size=2).largest_penalty(), 2.5 / math.sqrt(2))
        self.assertEqual(Problem.from_flags(lasso.a, B, {"loss": "logistic"}).largest_penalty(), 1)

    def test_a_tall_path_goes_further(self) -> None:
        wide = derived.with_path(Problem(A, B)).l1s
        tall = derived.with_path(Problem(compact(A.T), np.array([0.0, 0.0, 3.0]))).l1s
        self.assertEqual((len(wide), wide[0], wide[-1]), (100, 1, 0.01))
        self.assertEqual((tall[0], tall[-1]), (1, 0.001))


class CasesTest(unittest.TestCase):
    def test_follow_from_flags_and_files(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "b_classes.npy").touch()
            a, b = Path(folder, "a.svm.gz"), Path(folder, "b.npy")
            cases = [
                Case("1", a, None, {"loss": "logistic", "l1": 1}),
                Case("2", a, None, {"l1": 1}),
                Case("3", a, None, {"l1": 2}),
                Case("4", b, None, {"l2": 1}),
                Case("5", b, None, {"loss": "hinge", "l1": 1}),
            ]
            for fits, names in (
                (derived.l1_fits(cases), ["a-logistic", "a-lasso"]),
                (derived.l1_fits(cases, one_a_file=True), ["a-logistic"]),
                (derived.class_fits(cases), ["b-classes"]),
            ):
                self.assertEqual([fit.name for fit in fits], names)


class LayoutTest(unittest.TestCase):
    def test_is_made_once_for_each_matrix(self) -> None:
        self.assertIs(by_columns(A), by_columns(A))
        for size in range(1, 9):  # a freed matrix's address is soon used again
            self.assertEqual(by_columns(compact(np.eye(size))).shape, (size, size))

    def test_finds_only_whole_categories(self) -> None:
        category, numbers = np.eye(2)[[0, 1, 1]], np.array([[1.0, 0], [0, 2], [0, 1]])
        overlapping = np.array([[1.0, 0], [1, 1], [0, 0]])
        a = scipy.sparse.csc_matrix(np.hstack([numbers, category, overlapping, category]))
        self.assertEqual(list(one_hot_runs(a)), [range(2, 4), range(6, 8)])
