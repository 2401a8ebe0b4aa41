"""Logistic regression with the penalty chosen by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import sklearn
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import get_scorer, get_scorer_names, log_loss, make_scorer
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.fixes import parse_version

from ._arrays import Floats, Matrix, as_numbers
from ._base import COUNT, Rules, Self, iterations_of
from ._logistic import L1_RATIOS, PENALTIES, Logistic, LogisticRegression
from ._splits import Rows, Splitter, splits_of, sweep, training_weights

POINTS = 10
# Version 1.10 changed the attributes' shapes, and began to score with the class weights.
BEFORE_1_10 = parse_version(sklearn.__version__).release < (1, 10)


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegressionCV(Logistic):
    """A `LogisticRegression` with the C and l1_ratio whose held-out score is best.

    Parameters
    ----------
    Cs : int or array
        The values to try, or how many from 1e-4 to 1e4.
    alphas : int or array
        1/Cs, as scikit-learn spells it from 1.10 on. Set one or the other.
    l1_ratios : array, or None for an l2 penalty
    cv : int, splitter, iterable of (train, test), or None
        None means 5 stratified folds, or fewer if no class has 5 samples.
    scoring : str, callable, or None for accuracy
    refit : bool
        Whether to fit all rows at the best values. Otherwise the folds' best fits are averaged,
        and dual_gap_ is infinite, as that average solves no problem.
    use_legacy_attributes : bool or None
        Whether the attributes below have the shapes that were scikit-learn's default before 1.10.
        None follows the installed version.

    Attributes
    ----------
    C_, alpha_, l1_ratio_, Cs_, alphas_, l1_ratios_, scores_, coefs_paths_, n_iter_
        As in scikit-learn.

    The other parameters and attributes are those of `LogisticRegression`.
    """

    Cs: int | ArrayLike = POINTS
    alphas: int | ArrayLike = POINTS
    l1_ratios: ArrayLike | None = None
    penalty: str = "deprecated"
    cv: Splitter = None
    scoring: str | Callable[..., float] | None = None
    refit: bool = True
    use_legacy_attributes: bool | None = None

    _rules: ClassVar[Rules] = {
        "Cs": [COUNT, "array-like"],
        "l1_ratios": ["array-like", None],
        "penalty": [PENALTIES],
        "scoring": [StrOptions(set(get_scorer_names())), callable, None],
        "refit": ["boolean"],
        "alphas": [COUNT, "array-like"],
        "use_legacy_attributes": ["boolean", None],
    }

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Chooses the penalty, and fits the classes in y. groups goes to the splitter."""
        X, y, given = self._read_weighted(X, y, sample_weight)
        weights = self._with_class_weights(y, given)
        self.Cs_, ratios = self._grid()
        self.alphas_ = 1 / self.Cs_
        cv = int(np.clip(np.bincount(y).max(), 2, 5)) if self.cv is None else self.cv
        splits = splits_of(cv, X, y, groups, classifier=True)
        # The axes of these are the fold, the ratio and C. A path's go on to the class and feature.
        paths, scores, counts = [], [], []
        for train, test in splits:
            own = training_weights(train, weights, len(y))
            fits = [self._path(X, y, own, ratio) for ratio in ratios]
            paths.append([path for path, _ in fits])
            counts.append([count for _, count in fits])
            scores.append(self._scores(paths[-1], X, y, given if BEFORE_1_10 else weights, test))
        all_paths, all_scores = np.array(paths), np.array(scores)
        C, ratio = self._choose(all_paths, all_scores, ratios)
        if self.refit:
            self._fit_at(X, y, weights, C, ratio)
        self.l1_ratios_ = ratios
        self._describe(C, ratio, all_paths, all_scores, np.array(counts, np.int32))
        return self

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Returns the score that scoring names."""
        return _score(self._scorer(), self, X, y, sample_weight)

    def _grid(self) -> tuple[Floats, Floats]:
        if _is_set(self.Cs) and _is_set(self.alphas):
            raise ValueError("Cs and alphas both set the values to try: give one.")
        name, given = ("alphas", self.alphas) if _is_set(self.alphas) else ("Cs", self.Cs)
        if isinstance(given, Integral):
            Cs = np.logspace(-4, 4, int(given))
        else:
            with np.errstate(divide="ignore"):
                Cs = as_numbers(given, name) ** (1 if name == "Cs" else -1)
        if self.penalty == "elasticnet" and self.l1_ratios is None:
            raise ValueError("l1_ratios must be specified when penalty is elasticnet.")
        ratios = as_numbers([0] if self.l1_ratios is None else self.l1_ratios, "l1_ratios").copy()
        if not ((Cs > 0).all() and (ratios >= 0).all() and (ratios <= 1).all()):
            raise ValueError(f"Cs must be above 0, and l1_ratios from 0 to 1: {Cs}, {ratios}")
        return Cs, np.array([L1_RATIOS[self.penalty]]) if self.penalty in L1_RATIOS else ratios

    def _path(
        self, X: Matrix, y: Rows, weights: Floats, ratio: float
    ) -> tuple[Floats, NDArray[Any]]:
        """The coefficients, with any intercept last, and the iterations, for each of Cs_."""
        if not weights.any():
            raise ValueError("a fold has no training sample with positive weight")
        values = 1 / (self.Cs_ * weights.sum())
        flags = {"loss": self._loss(), "values": values, **sweep(ratio)}
        labels, present = self._present(y, weights)
        path = self._finish("path", X, labels, weights=weights, **flags)
        fits = zip(path.points, path.xs.toarray(), strict=True)
        models = [self._model(point, x, present) for point, x in fits]
        coefs = np.array([np.column_stack(m) if self.fit_intercept else m[0] for m in models])
        places = np.argsort(np.argsort(self.Cs_))  # a path takes the smallest C first
        return coefs[places], np.array([iterations_of(point) for point in path.points])[places]

    def _scorer(self) -> Callable[..., float]:
        scorer: Callable[..., float] = get_scorer(self.scoring or "accuracy")
        if self.scoring == "neg_log_loss":  # a fold may lack a class
            options = {"greater_is_better": False, "response_method": "predict_proba"}
            scorer = make_scorer(log_loss, labels=self.classes_, **options)
        return scorer

    def _scores(
        self, paths: list[Floats], X: Matrix, y: Rows, weights: Floats | None, test: Rows
    ) -> list[list[float]]:
        scorer, model = self._scorer(), LogisticRegression(fit_intercept=self.fit_intercept)
        model.classes_ = self.classes_
        held_out = X[test], self.classes_[y[test]], None if weights is None else weights[test]

        def score(C: float, coefs: Floats) -> float:
            model.C, (model.coef_, model.intercept_) = C, self._split(coefs)
            return _score(scorer, model, *held_out)

        return [list(map(score, self.Cs_, path)) for path in paths]

    def _split(self, coefs: Floats) -> tuple[Floats, Floats]:
        if self.fit_intercept:
            return coefs[:, :-1], coefs[:, -1]
        return coefs, np.zeros(len(coefs))

    def _choose(self, paths: Floats, scores: Floats, ratios: Floats) -> tuple[float, float]:
        """Returns C and the ratio, and without a refit sets the model. Ties go to the first C."""
        by_c = scores.transpose(0, 2, 1).reshape(len(scores), -1)
        if self.refit:
            c, r = divmod(int(by_c.sum(axis=0).argmax()), len(ratios))
            return float(self.Cs_[c]), float(ratios[r])
        cs, rs = np.divmod(by_c.argmax(axis=1), len(ratios))
        self.coef_, self.intercept_ = self._split(paths[range(len(paths)), rs, cs].mean(axis=0))
        self.dual_gap_, self.solver_ = np.inf, "average"
        with np.errstate(divide="ignore"):
            C = 1 / self.alphas_[cs].mean() if _is_set(self.alphas) else self.Cs_[cs].mean()
        return float(C), float(ratios[rs].mean())

    def _describe(
        self, C: float, ratio: float, paths: Floats, scores: Floats, counts: NDArray[Any]
    ) -> None:
        self.C_: Any = C
        self.alpha_: Any = 1 / C
        self.l1_ratio_: Any = ratio
        self.coefs_paths_: Any = paths
        self.scores_: Any = scores
        self.n_iter_ = counts
        asked = self.use_legacy_attributes
        if not (BEFORE_1_10 if asked is None else asked):
            return

        def legacy(a: NDArray[Any]) -> NDArray[Any]:
            return a[:, 0] if self.l1_ratios is None else a.swapaxes(1, 2)

        labels = self.classes_[-len(self.coef_) :]
        self.C_, self.alpha_ = np.full(len(labels), C), np.full(len(labels), 1 / C)
        self.l1_ratio_ = np.full(len(labels), ratio)
        self.coefs_paths_ = {label: legacy(paths[..., k, :]) for k, label in enumerate(labels)}
        self.scores_ = dict.fromkeys(labels, legacy(scores))
        self.n_iter_ = legacy(counts)[None]


def _is_set(grid: int | ArrayLike) -> bool:
    return not (isinstance(grid, Integral) and grid == POINTS)


def _score(
    scorer: Callable[..., float],
    model: Logistic,
    X: Matrix,
    y: ArrayLike,
    weights: ArrayLike | None,
) -> float:
    return float(scorer(model, X, y, **({} if weights is None else {"sample_weight": weights})))
