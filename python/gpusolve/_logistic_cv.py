"""Logistic regression with the penalty chosen by cross-validation."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import sklearn
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.fixes import parse_version
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import _check_method_params, check_is_fitted

from ._arrays import Floats, Matrix, as_numbers
from ._base import COUNT, Rules, Self
from ._card import on_host
from ._logistic import L1_RATIOS, PENALTIES, Logistic, LogisticRegression
from ._model import FAR
from ._routing import Metadata, route, router_of
from ._scoring import Scorer, routing_of, scored_folds, weight_request, with_classes
from ._splits import Rows, Splitter, splits_of, sweep, training_weights
from ._warnings import warn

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
        With two classes, the later one is positive unless a scorer has its own pos_label.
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
    scoring: str | Scorer | None = None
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

    # Under metadata routing it is the splitter that asks for groups.
    __metadata_request__fit: ClassVar[Rules] = {"groups": False}

    def get_metadata_routing(self) -> MetadataRouter:
        """Returns where fit and score send metadata: to the splitter and the scorer."""
        return self._router().add_self_request(self)

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: object,
    ) -> Self:
        """Chooses the penalty, and fits the classes in y.

        groups goes to the splitter. With metadata routing, it and the scorer get the params that
        they ask for.
        """
        X, y, given = self._read_weighted(X, y, sample_weight)
        named = {"sample_weight": sample_weight, "groups": groups}
        for_splitter, for_scorer = route(self._router(), "fit", named, params)
        weights = self._with_class_weights(y, given)
        for_scorer = self._with_weights(for_scorer, given if BEFORE_1_10 else weights)
        self.Cs_, ratios = self._grid()
        self.alphas_ = 1 / self.Cs_
        cv = int(np.clip(np.bincount(y).max(), 2, 5)) if self.cv is None else self.cv
        splits = splits_of(cv, X, y, classifier=True, **({"groups": groups} | for_splitter))
        # The axes of these are the fold, the ratio and C. A path's go on to the class and feature.
        paths, counts = [], []
        for train, _ in splits:
            own = training_weights(train, weights, len(y))
            fits = [self._path(X, y, own, ratio) for ratio in ratios]
            paths.append([path for path, _ in fits])
            counts.append([count for _, count in fits])
        all_paths = np.array(paths)
        all_scores, scored = self._scores(all_paths, X, y, [test for _, test in splits], for_scorer)
        C, ratio = self._choose(all_paths[scored], all_scores[scored], ratios)
        if self.refit:
            self._fit_at(X, y, weights, C, ratio)
        self.l1_ratios_ = ratios
        self._describe(C, ratio, all_paths, all_scores, np.array(counts, np.int32))
        return self

    def score(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: object
    ) -> float:
        """Returns the score that scoring names. With metadata routing, params go to the scorer."""
        y, sample_weight = on_host(y, "y"), on_host(sample_weight, "sample_weight")
        if sample_weight is not None and weight_request(self._scorer()) is False:
            params["sample_weight"] = sample_weight  # to be refused, as nothing else could use it
        _, routed = route(self._router(), "score", {"sample_weight": sample_weight}, params)
        check_is_fitted(self, "coef_")
        scorer = with_classes(self._scorer(), self.classes_, on_fold=False)
        return float(scorer(self, X, y, **self._with_weights(routed, sample_weight)))

    def _scorer(self) -> Scorer:
        scorer: Scorer = get_scorer(self.scoring or "accuracy")
        return scorer

    def _router(self) -> MetadataRouter:
        mapping = (
            MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
        )
        return router_of(self, self.cv).add(
            scorer=routing_of(self._scorer()), method_mapping=mapping
        )

    def _with_weights(self, routed: Metadata, weights: ArrayLike | None) -> Metadata:
        """Scores are weighted, unless the scorer has declined that or named other weights."""
        if weights is None or weight_request(self._scorer()) not in (None, True):
            return routed
        return routed | {"sample_weight": weights}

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
        if self.penalty not in L1_RATIOS:
            return Cs, ratios
        if self.l1_ratios is not None and (ratios != L1_RATIOS[self.penalty]).any():
            warn(
                "l1_ratios parameter is only used when penalty is 'elasticnet'. "
                f"Got (penalty={self.penalty})."
            )
        return Cs, np.array([L1_RATIOS[self.penalty]])

    def _path(
        self, X: Matrix, y: Rows, weights: Floats, ratio: float
    ) -> tuple[Floats, NDArray[Any]]:
        """The coefficients, with any intercept last, and the iterations, for each of Cs_."""
        if not weights.any():
            raise ValueError("a fold has no training sample with positive weight")
        seen = np.bincount(y, weights) > 0
        if self.fit_intercept and seen.sum() == 1:
            certain = _certain_of(seen, X.shape[1])
            return np.array([certain] * len(self.Cs_)), np.zeros(len(self.Cs_), int)
        values = 1 / (self.Cs_ * weights.sum())
        flags = {"loss": self._loss(), "values": values, **sweep(ratio)}
        labels, present = self._present(y, weights)
        path = self._finish("path", X, labels, weights=weights, **flags)
        fits = zip(path.points, path.xs.toarray(), strict=True)
        models = [self._model(point, x, present) for point, x in fits]
        coefs = np.array([np.column_stack(m) if self.fit_intercept else m[0] for m in models])
        places = np.argsort(np.argsort(self.Cs_))  # a path takes the smallest C first
        return coefs[places], np.array([self._iterations(point) for point in path.points])[places]

    def _scores(
        self, paths: Floats, X: Matrix, y: Rows, tests: list[Rows], metadata: Metadata
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Each model's score on its fold's test rows, and which folds have any."""
        scorer = with_classes(self._scorer(), self.classes_, on_fold=True)
        model = LogisticRegression(fit_intercept=self.fit_intercept)
        model.classes_ = self.classes_
        scores, faults = np.full(paths.shape[:3], np.nan), []
        for fold, test in enumerate(tests):
            held_out, own = (
                (X[test], self.classes_[y[test]]),
                _check_method_params(X, metadata, test),
            )
            try:
                for r, c in np.ndindex(scores[fold].shape):
                    model.coef_, intercept = self._split(paths[fold, r, c])
                    model.C, model.intercept_ = float(self.Cs_[c]), intercept.clip(-FAR, FAR)
                    scores[fold, r, c] = scorer(model, *held_out, **own)
            except ValueError as fault:
                if len(np.unique(y[test])) == len(self.classes_):
                    raise
                scores[fold] = np.nan
                faults.append(fault)
        return scores, scored_folds(scores.reshape(len(tests), -1), faults)

    def _split(self, coefs: Floats) -> tuple[Floats, Floats]:
        if self.fit_intercept:
            return coefs[:, :-1], coefs[:, -1]
        return coefs, np.zeros(len(coefs))

    def _choose(self, paths: Floats, scores: Floats, ratios: Floats) -> tuple[float, float]:
        """Returns C and the ratio, and without a refit sets the model. Ties go to the first C."""
        by_c = scores.transpose(0, 2, 1).reshape(len(scores), -1)
        by_c = np.where(np.isnan(by_c), -np.inf, by_c)
        if self.refit:
            c, r = divmod(int(by_c.sum(axis=0).argmax()), len(ratios))
            return float(self.Cs_[c]), float(ratios[r])
        cs, rs = np.divmod(by_c.argmax(axis=1), len(ratios))
        self.coef_, self.intercept_ = self._split(_average(paths[range(len(paths)), rs, cs]))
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


def _certain_of(seen: NDArray[np.bool_], features: int) -> Floats:
    """The limit of the fits to one class alone, in which only the intercepts count."""
    if len(seen) == 2:
        intercepts = np.array([np.inf if seen[1] else -np.inf])
    else:
        intercepts = np.where(seen, 0, -np.inf)
    return np.column_stack([np.zeros((len(intercepts), features)), intercepts])


def _average(models: Floats) -> Floats:
    """The mean of the folds' models. One that never saw a class must not rule it out."""
    knows = np.isfinite(models[..., -1:])
    counts = knows.sum(axis=0)
    mean: Floats = np.where(knows, models, 0).sum(axis=0) / np.maximum(counts, 1)
    if len(mean) > 1:
        mean[counts[:, 0] == 0, -1] = -np.inf
    return mean
