"""read_table.py FILE TARGET ENGINE: reads and encodes a table with pandas, and prints JSON."""

import io
import json
import sys
import time

import pandas as pd

if __name__ == "__main__":
    file, target, engine = sys.argv[1:]
    pd.get_dummies(pd.read_csv(io.StringIO("a,b\n1,x\n"), engine=engine))  # loads what is lazy
    started = time.perf_counter()
    features = pd.read_csv(file, engine=engine)
    features.pop(target)
    rows, cols = pd.get_dummies(features).shape
    print(json.dumps({"read_seconds": time.perf_counter() - started, "rows": rows, "cols": cols}))
