"""Turns a fitted estimator into scikit-learn's own."""

import copy
import inspect
from typing import Any, TypeAlias

import numpy as np
import sklearn.linear_model
import sklearn.svm
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder

from ._table import About, features_of, has_levels

Estimator: TypeAlias = Any

# These mean something else there, or nothing.
OWN_PARAMETERS = ("tol", "max_iter", "solver", "penalty", "alphas")
OWN_ATTRIBUTES = ("inputs_", "notes_", "has_offset_")


def namesake_of(own: Estimator, name: str, about: About) -> Estimator:
    kind = getattr(sklearn.svm if name.startswith("LinearSV") else sklearn.linear_model, name)
    taken = inspect.signature(kind).parameters
    given = own.get_params(deep=False) | (
        {"alpha": own.alpha_} if name != type(own).__name__ and hasattr(own, "alpha_") else {}
    )
    theirs = kind(
        **{
            key: value
            for key, value in given.items()
            if key in taken and (key not in OWN_PARAMETERS or _is_set(own, key, value))
        }
    )
    for key, value in vars(own).items():
        if key.endswith("_") and key not in OWN_ATTRIBUTES:
            setattr(theirs, key, copy.deepcopy(value))
    _complete(theirs)
    features = features_of(about)
    is_plain = len(features) == own.n_features_in_ and not any("filled" in f for f in features)
    if not features or (is_plain and not has_levels(about)):
        return theirs
    vars(theirs).pop("feature_names_in_", None)
    theirs.n_features_in_ = np.shape(theirs.coef_)[-1]
    return Pipeline([("table", _encoder(features, about.get("coded", []))), ("model", theirs)])


def _is_set(own: Estimator, key: str, value: object) -> bool:
    default = inspect.signature(type(own)).parameters[key].default
    return not (isinstance(value, str | int | None) and value == default)


def _complete(theirs: Estimator) -> None:
    """Adds the private attributes that its predictions need."""
    if hasattr(theirs, "_get_loss"):
        theirs._base_loss = theirs._get_loss()
    if isinstance(theirs, sklearn.linear_model.RidgeClassifier):
        binarizer = sklearn.preprocessing.LabelBinarizer(pos_label=1, neg_label=-1)
        theirs._label_binarizer = binarizer.fit(vars(theirs)["classes_"])


def _encoder(features: list[dict[str, Any]], coded: list[str]) -> Estimator:
    """It is fitted to one row, which has each number's mean. The coded categories are numbers."""
    import pandas

    steps, row = [], {}
    for k, feature in enumerate(features):
        name, step = feature["name"], SimpleImputer()
        row[name] = np.array([feature.get("mean", 0.0)])
        for_each: list[Any] = [step]
        if levels := feature.get("levels"):
            values = [_level(level, name in coded) for level in levels]
            row[name] = np.array(values[-1:], None if name in coded else object)
            # It wants numbers in order, and a missing value last. Ours are in order as text.
            is_in_order = levels[0] != "" and values == sorted(values)
            for_each = [
                OneHotEncoder(categories=[some], handle_unknown="ignore")
                for some in ([values] if is_in_order else [[value] for value in values])
            ]
        steps += [(f"{k}-{place}", each, [name]) for place, each in enumerate(for_each)]
    return ColumnTransformer(steps).fit(pandas.DataFrame(row))


def _level(level: str, is_number: bool) -> Any:  # noqa: ANN401
    if level == "":
        return np.nan
    if not is_number:
        return level
    return level == "True" if level in ("True", "False") else float(level)
