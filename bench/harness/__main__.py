"""Measures gpusolve beside its peers, on a machine that is otherwise idle.

suites (all by default), of which the first thirteen take their cases from cases.json:
  solve        time to a certificate on each case, against the peers' time to that accuracy
  path         100-value paths on the l1 cases, against adelie and glmnet
  cv           5-fold cross-validation of those paths, against the same
  groups       group lassos on the same files, against adelie
  classes      each class against the rest, where NAME_classes.npy exists, against LinearSVC
  multinomial  the same labels with l2 and along an l1 path, against scikit-learn, glmnet and adelie
  restart-acg  -method restart-acg against -method auto
  fit          whole fit calls in Python, against the command's solve and scikit-learn's fit
  polynomials  lassos on the monomials of housing_scale and abalone_scale, where those are cases
  threads      all cores against one, with each case's serial share
  portable     the portable Go kernels against those for AVX2
  ranks        two one-thread ranks against one process with two threads, on the sparse cases
  simulated    the card's products and the host's own work, on the simulated driver
  log-link     Poisson with exposure, gamma and Tweedie on --tables, against those three and glum
  cox          Cox paths against glmnet, adelie, scikit-survival and skglm, and a fit against coxph
  quantile     tall quantile regressions, against quantreg and conquer
  general      constraints and total variation on --models, against conic, image and direct solvers
  audit        no timing: checks answers to seeded problems of that kind against Clarabel's
  audit-cox    the same under Cox's loss
  translate    no timing: checks docs/translate.md against scikit-learn, glum, glmnet and R
  solve-10m    time to accuracy on a generated lasso and logistic problem of 10M nonzeros
  solve-100m   the same with 100M nonzeros
  products     sparse-* against MKL and others; dense-* and Gram matrices against OpenBLAS
  read         Matrix Market, LIBSVM, table and table-10x against SciPy, scikit-learn and pandas
  scale        peak memory on text-100M-* and dense-*; the time of an iteration at 100M over 10M
  beyond       data ten times -memory against the same in memory; genotypes against peers
  mpi          two one-thread ranks against one

Tables go to standard output, and case by case, with raw JSON and plots, to --out. Peers,
generated data (about 8 GB), and the optima, tolerances and peers' times found are kept in
$GPUSOLVE_BENCH_CACHE, by default ~/.cache/gpusolve-bench; delete its results folder to search
afresh. The exit status is 1 if anything failed or an answer was wrong.
"""

import argparse
import math
import os
import re
import signal
import sys
import tempfile
from functools import partial
from pathlib import Path

from .context import ROOT, CommandError, Context, log
from .publish import Publisher, Suite
from .suites import (
    audit,
    beyond,
    classes,
    cores,
    cox,
    cv,
    dense_memory,
    dense_products,
    fit,
    general,
    groups,
    log_link,
    mpi,
    multinomial,
    path,
    polynomials,
    quantile,
    read,
    restart_acg,
    scale,
    simulated,
    solve,
    sparse_products,
    tables,
    translate,
    translate_errors,
)

SUITES = {
    "solve": Suite([solve.listed], takes_cases=True),
    "path": Suite([path.run], takes_cases=True),
    "cv": Suite([cv.run], takes_cases=True),
    "groups": Suite([groups.run], takes_cases=True),
    "classes": Suite([classes.run], takes_cases=True),
    "multinomial": Suite([multinomial.run], takes_cases=True),
    "restart-acg": Suite([restart_acg.run], takes_cases=True),
    "fit": Suite([fit.run, fit.frames], takes_cases=True),
    "polynomials": Suite([polynomials.run], takes_cases=True),
    "threads": Suite([cores.threads], takes_cases=True, cpu_only=True),
    "portable": Suite([cores.portable], takes_cases=True, cpu_only=True),
    "ranks": Suite([mpi.against_threads], takes_cases=True, cpu_only=True),
    "simulated": Suite([simulated.run], takes_cases=True, cpu_only=True),
    "log-link": Suite([log_link.run]),
    "cox": Suite([cox.run]),
    "quantile": Suite([quantile.run]),
    "general": Suite([general.races, general.growth]),
    "audit": Suite([audit.run]),
    "audit-cox": Suite([audit.survival]),
    "translate": Suite([translate.run, translate_errors.run]),
    "solve-10m": Suite([partial(solve.generated, millions=10, caps=1)]),
    "solve-100m": Suite([partial(solve.generated, millions=100, caps=2)]),
    "products": Suite([sparse_products.run, dense_products.run]),
    "read": Suite([read.run, tables.run], cpu_only=True),
    "scale": Suite([scale.memory, dense_memory.run, scale.iterations], cpu_only=True),
    "beyond": Suite(
        [beyond.memory, beyond.ranks, beyond.against_adelie, beyond.against_bigstatsr],
        cpu_only=True,
    ),
    "mpi": Suite([mpi.run], cpu_only=True),
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "bench/run", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="suite")
    add(
        "--cases",
        type=Path,
        action="append",
        metavar="FILE",
        help="may be repeated, for a table each; default: $GPUSOLVE_DATA/cases.json",
    )
    add("--only", type=re.compile, default="", metavar="REGEX", help="only cases so named")
    add("--skip", type=re.compile, metavar="REGEX", help="leave out cases so named")
    add("--device", default="cpu", help="gpusolve's: cpu (default), cuda or cuda:N")
    add(
        "--cap",
        type=float,
        default=10,
        metavar="SECONDS",
        help="for one run (10); tripled beyond a million nonzeros, then doubled for path and "
        "solve-100m, and fourfold for cv",
    )
    add(
        "--lead",
        type=float,
        default=math.inf,
        metavar="F",
        help="time gpusolve first, and stop a peer's run at F times that: a shorter benchmark, "
        "whose speed-ups above F are only bounds",
    )
    add(
        "--saved-peers",
        action="store_true",
        help="time only gpusolve and the peers that have no saved result: for tuning",
    )
    add(
        "--full",
        action="store_true",
        help="add the derived cases that take minutes each, and celer and skglm on paths",
    )
    add("--table", type=Path, metavar="FILE", help="a .csv or .csv.gz for read; default: generated")
    add("--target", metavar="NAME", help="that table's target column; default: its last")
    add("--tables", type=Path, metavar="FOLDER", help="the public tables for log-link")
    add("--models", type=Path, metavar="FOLDER", help="the public problems for general")
    add(
        "--seeds",
        type=int,
        nargs=2,
        default=(0, 1000),
        metavar=("FIRST", "COUNT"),
        help="for audit (0 1000)",
    )
    add("--shrink", type=int, default=1, metavar="N", help="divide generated sizes by N, to test")
    add("--out", type=Path, default=ROOT / "bench/out", help="default: bench/out")
    add("--page", type=Path, metavar="FILE", help="a Markdown page whose tables to replace")
    options = parser.parse_intermixed_args()
    if options.cases is None:
        folder = os.environ.get("GPUSOLVE_DATA")
        options.cases = [Path(folder, "cases.json")] if folder else []
    if unknown := set(options.suites) - SUITES.keys():
        parser.error(f"no suite {', '.join(sorted(unknown))}: use {', '.join(SUITES)}")
    for file in (*options.cases, options.table):
        if file and not file.is_file():
            parser.error(f"{file}: no such file")
    if not re.fullmatch(r"cpu|cuda(:\d+)?", options.device):
        parser.error("--device must be cpu, cuda or cuda:N")
    if not (options.cap > 0 and 1 <= options.shrink <= 1000):
        parser.error("--cap must be positive, and --shrink from 1 to 1000")
    if not options.lead >= 1:
        parser.error("--lead must be at least 1")
    return options


def main() -> int:
    options = parse()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no peer is left running
    with tempfile.TemporaryDirectory(prefix="gpusolve-bench-") as scratch:
        context = Context(
            cache=Path(os.environ["GPUSOLVE_BENCH_CACHE"]).resolve(),
            scratch=Path(scratch),
            cases=None,
            only=options.only,
            skip=options.skip,
            cap=options.cap,
            shrink=options.shrink,
            saved_peers=options.saved_peers,
            device=options.device,
            full=options.full,
            table=options.table,
            target=options.target,
            tables=options.tables,
            lead=options.lead,
            models=options.models and options.models.resolve(),
            seeds=range(options.seeds[0], sum(options.seeds)),
        )
        tempfile.tempdir = scratch  # a killed peer cannot clear up after itself
        try:
            lists = [file.resolve() for file in options.cases]
            publisher = Publisher(context, options.out, lists, options.page)
            for name in options.suites or SUITES:
                publisher.run(name, SUITES[name])
        except CommandError as error:
            context.fault(str(error))
        except KeyboardInterrupt:
            log(f"interrupted; the finished cases are in {options.out}")
            return 130
    return 1 if context.faults else 0


if __name__ == "__main__":
    sys.exit(main())
