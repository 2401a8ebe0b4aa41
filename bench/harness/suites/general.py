"""Constraints and total variation: times on public problems, and growth on generated ones."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from math import inf

import numpy as np
import scipy.ndimage

from .. import ours
from ..context import Context, log
from ..general import public, rivals
from ..general.model import Model
from ..general.public import Known
from ..judge import LADDER, Entry, Judge, climb, repeat
from ..problem import Answer, UnsupportedError
from ..race import CLEARLY_SLOWER, LARGE_CAPS, NOISE_SECONDS
from ..report import Contest, Section, race_section, table
from ..worker import Peer, PeerError, Worker

ACCURACY = 1e-6
# The references are good to about this.
REFERENCE_ERROR = 2e-9
# Even --lead leaves a peer so long.
LEAST_SECONDS = 2
# Each kind of peer, and the loosest tolerance that it is tried at.
KINDS = {
    "General solvers": (rivals.general, 1e-2),
    "Image solvers": (rivals.for_images, LADDER[0]),
    "Direct algorithms": (rivals.for_sequences, LADDER[-1]),
}
LONG_SIGNAL = 1_000_000


def races(context: Context) -> Iterator[Section]:
    if context.models is None:
        raise UnsupportedError("it needs --models")
    contests: dict[str, list[Contest]] = {kind: [] for kind in KINDS}
    for name in filter(context.wants, [*public.MODELS, "long_fused", "long_monotone"]):
        is_public = name in public.MODELS
        known = public.load(context.models, name) if is_public else _long_signal(context, name)
        own = _time_ours(context, name, known)
        for kind, (peers_for, loosest) in KINDS.items():
            peers = peers_for(known.model) if is_public or peers_for is rivals.for_sequences else []
            if entries := _time_peers(context, name, known, peers, loosest, own):
                contests[kind].append(Contest(name, own, entries))
        parts = {kind: race_section(some, []) for kind, some in contests.items() if some}
        text = "\n".join(f"### {kind}\n\n{part.markdown}" for kind, part in parts.items())
        note = (
            "" if rivals.HAS_PROX_TV else "\nprox_tv is left out, as it could not be installed.\n"
        )
        yield replace(
            Section.joined(parts.values()),
            markdown=text + note,
            contests=contests["General solvers"],
        )


def _long_signal(context: Context, name: str) -> Known:
    """Its optimum is gpusolve's bound, which the peers' exact answers then check."""
    b = _walk(LONG_SIGNAL // context.shrink)
    if name == "long_fused":
        model = public.summed(b, tv=1)[0]
    else:
        model = Model(None, b + np.linspace(0, 100, len(b)), {"monotone": "increasing"})
    result = ours.run(context, *model.arguments(context.scratch), f"-timeout={context.cap}s")
    return Known(model, result["lower_bound"])


def _time_ours(context: Context, name: str, known: Known) -> Entry:
    """The time is that to a certificate, with no search for a tolerance."""
    x, results = context.scratch / "x.npy", []
    arguments = (
        *known.model.arguments(context.scratch),
        f"-out={x}",
        f"-timeout={LARGE_CAPS * context.cap}s",
    )

    def once() -> float:
        results.append(ours.run(context, *arguments))
        return float(results[-1]["solve_seconds"])

    entry, last = Entry.timed("gpusolve", repeat(once, fewest=3)), results[-1]
    if last["status"] != "optimal":
        return Entry("gpusolve", note=last["status"])
    error = known.objectives(Answer(np.load(x), last["intercept"]))[0] / known.optimum - 1
    if error > ACCURACY + REFERENCE_ERROR or not last["lower_bound"] <= known.optimum * (
        1 + REFERENCE_ERROR
    ):
        context.fault(
            f"{name}: optimal, with an error of {error:.1e} and the bound {last['lower_bound']}"
        )
    entry.note = last["method"]
    return entry


def _time_peers(
    context: Context, name: str, known: Known, peers: Sequence[Peer], loosest: float, own: Entry
) -> list[Entry]:
    entries: list[Entry] = []
    patience = min(
        LARGE_CAPS * context.cap, max(LEAST_SECONDS, context.lead * (own.seconds or inf))
    )
    for peer in peers:
        best = min((entry.seconds or inf for entry in entries), default=inf)
        limit, judge = (
            min(patience, CLEARLY_SLOWER * best + NOISE_SECONDS),
            Judge(np.array([known.optimum]), ACCURACY),
        )
        if peer.warm_up:
            peer.warm_up(known)
        try:
            with closing(Worker(peer, known, limit)) as worker:
                start = LADDER.index(loosest)
                entries.append(
                    climb(peer.name, worker.attempt, judge, start, limit, best + NOISE_SECONDS)
                )
        except PeerError as error:
            context.fault(f"{name}: {peer.name}: {error}")
        else:
            log(f"{name}: {peer.name}: {entries[-1].seconds or entries[-1].note}")
    return entries


def _walk(length: int) -> np.ndarray:
    random = np.random.default_rng(1)
    return np.cumsum(random.normal(0, 0.05, length)) + random.normal(0, 0.3, length)


def _patches(pixels: int) -> np.ndarray:
    """A noisy image whose flat patches are as large at any size."""
    side, random = round(pixels**0.5), np.random.default_rng(2)
    field = scipy.ndimage.gaussian_filter(random.normal(size=(side, side)), 8, mode="wrap")
    patches = np.round(field / field.std()) / 5
    return np.asarray(patches + random.normal(0, 0.1, field.shape))


def growth(context: Context) -> Iterator[Section]:
    """The least size is that of most public images, and about that of the longest trend."""
    models: dict[str, Callable[[int], Model]] = {
        "image": lambda n: public.summed(_patches(n), tv=0.1, tv_isotropic=True)[0],
        "trend": lambda n: public.summed(_walk(n), tv=10, tv_order=2)[0],
    }
    header = (
        "case",
        "entries",
        "method",
        "iterations",
        "s",
        "ns an entry and iteration",
        "peak bytes an entry",
    )
    rows = []
    for name, build in models.items():
        for times in (1, 10, 100) if context.wants(f"growth_{name}") else ():
            arguments = build(times * 256**2 // context.shrink).arguments(context.scratch)
            result, (peak,) = ours.watch(
                context, (ours.program(context), *arguments, *ours.common(context))
            )
            if result["status"] != "optimal":
                context.fault(f"the {name} of {result['cols']} entries ended as {result['status']}")
            n, steps, time = result["cols"], result["iterations"], result["solve_seconds"]
            rows.append(
                (
                    name,
                    n,
                    result["method"],
                    steps,
                    f"{time:.3g}",
                    f"{1e9 * time / n / steps:.3g}",
                    round(peak / n),
                )
            )
            yield Section("### Growth\n\n" + table(header, rows))
