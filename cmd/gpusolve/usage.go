package main

import "github.com/gpusolve/gpusolve/cmd/internal/request"

var solveUsage = map[request.Kind]string{
	request.Solve: `gpusolve minimises  mean loss(aᵢ·x + c, bᵢ) + penalty(x)  over sparse data, and
proves how good the answer is.

Usage:
  gpusolve [solve] -data FILE [flags]   one problem
  gpusolve path    -data FILE [flags]   a sequence of penalties
  gpusolve cv      -data FILE [flags]   choose the penalty by cross-validation
  gpusolve predict -model M -data FILE  apply a saved model
  gpusolve pack    -data FILE -out F.gsm  store data that are larger than memory
  gpusolve devices | selftest | version
Each command has its own -help.

Examples:
  gpusolve -data A.mtx -rhs b.mtx -l1 0.01 -out x.mtx
  gpusolve -data train.svm.gz -loss logistic -l1-frac 0.05 -intercept -model m.json
  gpusolve -data sales.csv -target price -loss quantile -quantile 0.9 -l2 1e-4 -intercept
  gpusolve -data policies.csv -target claims -loss poisson -exposure-column years -l2 1e-4 -intercept
  gpusolve -data digits.svm -loss multinomial -l2 1e-4 -intercept -model m.json
  gpusolve -data returns.csv -target index -sum 1 -lower 0 -upper 0.05
  gpusolve -identity -rhs prices.csv -tv 0.02 -tv-order 2 -out trend.csv
  gpusolve -data big.svm -loss hinge -l2 1e-5 -timeout 1h -x0 x.mtx -checkpoint x.mtx
  gpusolve predict -model m.json -data test.svm -out labels.csv

Exit status: 0 optimal; 1 bad input or a device failure; 2 bad flags; 3 stopped
early, with the best point so far written; 4 infeasible or unbounded.
`,
	request.Path: `gpusolve path solves for a falling sequence of penalties, each from the last
solution and each with its own certificate.

Examples:
  gpusolve path -data train.svm -loss logistic -intercept -report path.html
  gpusolve path -data A.mtx -l1-ratio 0.5 -points 30      (elastic net)
  gpusolve path -data sales.csv -vary group -intercept    (a group for each category)
  gpusolve path -data A.mtx -vary l2 -path-out xs.mtx     (ridge)
`,
	request.CV: `gpusolve cv scores a sequence of penalties on held-out rows, by the loss or
another score, and refits on all rows at the best.

Examples:
  gpusolve cv -data train.csv -target y -standardize -intercept -model m.json
  gpusolve cv -data sales.xlsx -target price -drop id -categorical zip -coefficients c.csv
  gpusolve cv -data train.svm -loss hinge -vary l2 -points 20 -folds 10 -report cv.html
  gpusolve cv -data visits.csv -loss logistic -fold-column customer -folds 5 -score auc -select one-se
`,
}

const predictUsage = `gpusolve predict applies a saved model, and scores it if the data have targets.

Examples:
  gpusolve predict -model m.json -data test.svm -out labels.csv
  gpusolve predict -model m.json -data new.csv -type probability -keep id
  gpusolve predict -model m.json -data test.parquet -weights-column trials -json
`

const packUsage = `gpusolve pack writes data once as a compact file, which -data then takes. It opens
at once, and is solved in a few passes if it does not fit in memory.

Examples:
  gpusolve pack -data 'clicks-*.svm.gz' -out clicks.gsm -memory 2G
  gpusolve pack -data sales.csv -target price -drop id -out sales.gsm
  gpusolve path -data clicks.gsm -loss logistic -intercept -memory 2G
`

const selftestUsage = `gpusolve selftest checks each operation of a device against a reference on the
CPU, and then measures the bandwidth of its products.

Example:
  gpusolve selftest -device cuda:0
`
