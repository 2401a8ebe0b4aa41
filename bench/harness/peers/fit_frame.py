"""fit_frame.py SITE PEER LOSS ROWS: fits a made-up DataFrame with categories, and prints JSON."""

import json
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

LEVELS, NUMBERS, ALPHA = (2, 6, 11, 12, 20, 22, 50, 300), 3, 1e-4


def frame_of(rows: int, loss: str) -> tuple[Any, Any]:
    random, z, columns = np.random.default_rng(1), np.zeros(rows), {}
    for k, count in enumerate(LEVELS):
        codes = (count * random.random(rows) ** 2).astype(int)
        columns[f"c{k}"] = pd.Categorical.from_codes(codes, [f"v{n:03}" for n in range(count)])
        z += random.normal(0, 0.3, count)[codes]
    for k in range(NUMBERS):
        columns[f"x{k}"] = numbers = random.normal(size=rows)
        z += 0.2 * numbers
    y = random.poisson(np.exp(z - 1)) if loss == "poisson" else z > random.logistic(size=rows)
    return pd.DataFrame(columns), y.astype(np.float64)


def estimator(peer: str, loss: str, rows: int) -> Any:  # noqa: ANN401
    if peer == "glum":
        import glum

        family = "poisson" if loss == "poisson" else "binomial"
        return glum.GeneralizedLinearRegressor(family=family, alpha=ALPHA, l1_ratio=0)
    from sklearn import compose, pipeline, preprocessing

    library = __import__(peer if peer == "gpusolve" else "sklearn.linear_model", fromlist=["_"])
    options = {"solver": peer.split()[-1], "max_iter": 10_000} if peer != "gpusolve" else {}
    if loss == "poisson":
        model = library.PoissonRegressor(alpha=ALPHA, **options)
    else:
        model = library.LogisticRegression(C=1 / (ALPHA * rows), **options)
    if peer == "gpusolve":
        return model
    categories = preprocessing.OneHotEncoder(), [f"c{k}" for k in range(len(LEVELS))]
    encoder = compose.make_column_transformer(categories, remainder="passthrough")
    return pipeline.make_pipeline(encoder, model)


def resident(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def main() -> None:
    site, peer, loss, rows = *sys.argv[1:4], int(sys.argv[4])
    sys.path.insert(0, site)
    frame, y = frame_of(rows, loss)
    estimator(peer, loss, 1000).fit(frame[:1000], y[:1000])  # loads what is lazy
    model = estimator(peer, loss, rows)
    Path("/proc/self/clear_refs").write_text("5")  # which starts the peak afresh
    before, started = resident("VmRSS"), time.perf_counter()
    model.fit(frame, y)
    seconds, added = time.perf_counter() - started, resident("VmHWM") - before
    means = getattr(model, "predict_proba", model.predict)(frame).reshape(rows, -1)[:, -1]
    rest = means if loss == "poisson" else -(1 - y) * np.log1p(-means)
    coef = (model[-1] if hasattr(model, "steps") else model).coef_
    objective = np.mean(rest - y * np.log(means)) + ALPHA / 2 * np.sum(coef**2)
    print(json.dumps({"seconds": seconds, "bytes": added, "objective": objective}))


if __name__ == "__main__":
    main()
