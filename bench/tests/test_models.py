"""The multinomial loss, the log links and offsets, against values worked out by hand."""

import math
import unittest
from dataclasses import replace

import numpy as np

from harness import derived
from harness.data import compact
from harness.problem import Answer, Problem

A = compact(np.array([[1.0], [0.0], [0.0]]))


class ObjectiveTest(unittest.TestCase):
    def test_a_multinomial_path_has_each_points_classes_side_by_side(self) -> None:
        flags = {"loss": "multinomial", "intercept": True}
        p = replace(Problem.from_flags(A, np.array([9.0, 4.0, 7.0]), flags), l1s=(1.0, 0.5))
        x = np.array([[0, 0, 0, 0, 0, math.log(2)]])
        second = (math.log(2) + 2 * math.log(3)) / 3 + 0.5 * math.log(2)
        np.testing.assert_allclose(p.objectives(Answer(x, np.zeros(6))), [math.log(3), second])
        self.assertAlmostEqual(derived.with_multinomial_path(p).l1, 2 / 9)

    def test_offsets_are_added_to_the_predictions(self) -> None:
        offset, answer = np.full(3, math.log(4)), Answer(np.zeros(1))
        for loss, want in (
            ("gamma", 0.5 + math.log(4)),
            ("tweedie", 6),
            ("poisson", 4 - math.log(16)),
        ):
            p = Problem(A, np.full(3, 2.0), loss, offset=offset)
            self.assertAlmostEqual(p.objectives(answer)[0], want)
