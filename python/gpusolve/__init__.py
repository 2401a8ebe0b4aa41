"""scikit-learn's linear models on a CPU or GPU, with a duality gap on every answer.

    from gpusolve import Lasso  # in place of sklearn.linear_model
    model = Lasso(alpha=0.01).fit(X, y)

`solve`, `path` and `cv` take the flags of the gpusolve command, and `minimize` your own f.
`load` opens a model that any of them, Go or the command has saved.
"""

from ._commands import cv, minimize, path, solve
from ._cox import CoxPH
from ._glm import GammaRegressor, PoissonRegressor, QuantileRegressor, TweedieRegressor
from ._glm_cv import GammaRegressorCV, PoissonRegressorCV, TweedieRegressorCV
from ._grouped import GroupLasso, MultiTaskElasticNet, MultiTaskLasso
from ._least_squares import ElasticNet, Lasso, LinearRegression, Ridge
from ._least_squares_cv import ElasticNetCV, LassoCV
from ._logistic import LogisticRegression
from ._logistic_cv import LogisticRegressionCV
from ._model import Model, load
from ._paths import enet_path, lasso_path
from ._result import Result
from ._ridge import RidgeClassifier, RidgeCV
from ._svm import LinearSVC, LinearSVR
from ._version import VERSION

__version__ = VERSION

__all__ = [
    "CoxPH",
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GammaRegressorCV",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LinearRegression",
    "LinearSVC",
    "LinearSVR",
    "LogisticRegression",
    "LogisticRegressionCV",
    "Model",
    "MultiTaskElasticNet",
    "MultiTaskLasso",
    "PoissonRegressor",
    "PoissonRegressorCV",
    "QuantileRegressor",
    "Result",
    "Ridge",
    "RidgeCV",
    "RidgeClassifier",
    "TweedieRegressor",
    "TweedieRegressorCV",
    "cv",
    "enet_path",
    "lasso_path",
    "load",
    "minimize",
    "path",
    "solve",
]

# Pickles then name the public module, and outlive a move of the code.
for _name in __all__:
    globals()[_name].__module__ = __name__
