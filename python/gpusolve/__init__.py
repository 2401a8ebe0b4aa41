"""scikit-learn's linear models on a CPU or GPU, with a duality gap on every answer.

    from gpusolve import Lasso  # in place of sklearn.linear_model
    model = Lasso(alpha=0.01).fit(X, y)

`solve`, `path` and `cv` take the flags of the gpusolve command, and `minimize` your own f.
"""

from ._commands import Result, cv, minimize, path, solve
from ._glm import GammaRegressor, PoissonRegressor, QuantileRegressor, TweedieRegressor
from ._grouped import GroupLasso, MultiTaskLasso
from ._least_squares import ElasticNet, Lasso, Ridge
from ._least_squares_cv import ElasticNetCV, LassoCV
from ._logistic import LogisticRegression
from ._logistic_cv import LogisticRegressionCV
from ._svm import LinearSVC
from ._version import VERSION

__version__ = VERSION

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LinearSVC",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskLasso",
    "PoissonRegressor",
    "QuantileRegressor",
    "Result",
    "Ridge",
    "TweedieRegressor",
    "cv",
    "minimize",
    "path",
    "solve",
]

# Pickles then name the public module, and outlive a move of the code.
for _name in __all__:
    globals()[_name].__module__ = __name__
