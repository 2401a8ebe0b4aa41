"""The peers for a problem. The likely winners go first, so that the rest are cut off early."""

from ..layout import is_dense
from ..problem import Problem
from ..worker import Peer
from . import (
    adelie,
    celer,
    coxnet,
    glmnet,
    glum,
    highs,
    liblinear,
    rehline,
    scikit,
    scipy,
    skglm,
    unpenalised,
)


def for_problem(p: Problem) -> list[Peer]:
    modules = unpenalised, liblinear, scikit, glum, celer, skglm, rehline, scipy, highs
    return _ranked([peer for module in modules for peer in module.peers(p)], _favourites(p))


def for_path(p: Problem, full: bool) -> list[Peer]:
    peers = _ranked([*adelie.peers(p), *glmnet.peers(p)], ("Gram",))
    return [*peers, *celer.peers(p), *skglm.peers(p)] if full else peers


def for_cox_path(p: Problem) -> list[Peer]:
    return [peer for module in (glmnet, adelie, coxnet, skglm) for peer in module.peers(p)]


def for_glm(p: Problem) -> list[Peer]:
    """For the multinomial loss and the log links."""
    if len(p.l1s) > 1:
        return [*glmnet.peers(p), scikit.for_multinomial_path()]
    peers = [peer for module in (glum, scikit, glmnet, adelie) for peer in module.peers(p)]
    return _ranked(peers, ("newton-cg", "lbfgs") if p.width > 1 else ("glum", "newton-cholesky"))


def absences() -> list[str]:
    """Remarks on the peers for paths that are not installed."""
    return [module.ABSENT for module in (adelie, glmnet) if not module.installed()]


def _favourites(p: Problem) -> tuple[str, ...]:
    """Parts of their names."""
    if p.loss == "squared" and p.l1:
        return "Gram", "skglm", "celer", "scikit-learn CD"
    if p.loss == "squared":
        return ("Cholesky",) if is_dense(p.a) else ("LIBLINEAR primal", "LSQR")
    if p.l1:
        return ("glum", "prox-Newton") if is_dense(p.a) else ("glum", "LIBLINEAR", "prox-Newton")
    if p.rows > p.cols:
        return "glum", "newton-cholesky", "LinearSVC"
    return "LinearSVC", "LIBLINEAR dual"


def _ranked(peers: list[Peer], favourites: tuple[str, ...]) -> list[Peer]:
    return sorted(peers, key=lambda peer: [part not in peer.name for part in favourites])
