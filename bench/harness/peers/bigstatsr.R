# Times bigstatsr's cross-validated lasso on a file of dosages. Prints its seconds and its best score.
suppressMessages(library(bigstatsr))
options(bigstatsr.check.parallel.blas = FALSE) # its path calls no BLAS
arguments <- commandArgs(trailingOnly = TRUE)
y <- read.table(arguments[2])[[6]]
numbers <- as.numeric(arguments[-(1:2)])
names(numbers) <- c("variants", "cores", "folds", "points", "ratio")
given <- as.list(numbers)
x <- FBM.code256(length(y), given$variants, code = (0:255) / 100, backingfile = arguments[1], create_bk = FALSE)
invisible(big_colstats(x, ind.col = 1:2)) # loads what R loads lazily
seconds <- system.time(model <- big_spLinReg(x, y,
  K = given$folds, ind.sets = (seq_along(y) - 1) %% given$folds + 1, nlambda = given$points, lambda.min.ratio = given$ratio,
  nlam.min = given$points, n.abort = given$points, ncores = given$cores, warn = FALSE
))[["elapsed"]]
cat(seconds, summary(model)$validation_loss)
