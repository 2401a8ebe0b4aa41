"""ReHLine: dual coordinate descent for piecewise quadratic losses with a ridge, on dense data."""

from collections.abc import Iterator

from ..layout import dense_rows, fits_dense
from ..problem import Answer, Problem
from ..worker import Peer, Solve


def _loss(p: Problem) -> dict[str, object] | None:
    losses: dict[str, dict[str, object]] = {
        "hinge": {"name": "hinge"},
        "squared-hinge": {"name": "squared hinge"},
        "absolute": {"name": "MAE"},
        "quantile": {"name": "QR", "qt": p.quantile},
        "huber": {"name": "huber", "tau": p.huber_delta},
        "epsilon-insensitive": {"name": "SVR", "epsilon": p.epsilon},
    }
    return losses.get(p.loss)


def peers(p: Problem) -> Iterator[Peer]:
    if _loss(p) and p.l2 and not (p.l1 or p.bounded or p.intercept) and fits_dense(p.a):
        yield Peer("ReHLine", _prepare, lambda p: dense_rows(p.a))


def _prepare(p: Problem) -> Solve:
    from rehline import plqERM_Ridge

    def solve(tolerance: float) -> Answer:
        model = plqERM_Ridge(_loss(p), C=1 / (p.l2 * p.rows), max_iter=10**8, tol=tolerance)
        return Answer(model.fit(dense_rows(p.a), p.b).coef_)

    return solve
