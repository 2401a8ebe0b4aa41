# Fits or cross-validates a path for each threshold on standard input, as external.py describes.
suppressMessages(library(glmnet))
folder <- commandArgs(trailingOnly = TRUE)[1]
source(commandArgs(trailingOnly = TRUE)[2])
settings <- type.convert(as.list(read.dcf(file.path(folder, "settings"))[1, ]), as.is = TRUE)

take <- function(folder, name, type = "double") {
  path <- file.path(folder, name)
  readBin(path, type, file.size(path) / if (type == "double") 8 else 4)
}
a <- take(settings$matrix, "values")
shape <- c(settings$rows, settings$cols)
if (settings$dense) {
  dim(a) <- shape
} else {
  indices <- take(settings$matrix, "indices", "integer")
  a <- new("dgCMatrix", i = indices, p = take(settings$matrix, "offsets", "integer"), x = a, Dim = shape)
}
colnames(a) <- seq_len(settings$cols) # or each fit would make up names
b <- take(folder, "b")
l1s <- take(folder, "penalties")
offset <- if (file.exists(file.path(folder, "offset"))) take(folder, "offset")
# From a cold start, a weak ridge may diverge.
if (settings$method == "warm") l1s <- l1s * 10^seq(4, 0, by = -0.5)
family <- family_of(settings$loss, settings$power)

# Folds run in forked processes, as they would with the doMC package.
foreach::setDoPar(function(loop, body, scope, data) {
  parallel::mclapply(as.list(iterators::iter(loop)), function(turn) eval(body, turn, scope), mc.cores = settings$cores)
})

glmnet.control(fdev = 0, devmax = 1) # never end the path early
fit <- function(solver, lambda, threshold, ...) {
  if (!is.character(family)) glmnet.control(epsnr = 10 * threshold, mxitnr = 1000) # its Newton steps, in R
  solver(a, b,
    family = family, offset = offset, alpha = 1 - settings$ridge, lambda = lambda, type.gaussian = if (settings$method == "covariance") "covariance" else "naive",
    standardize = FALSE, intercept = settings$intercept == 1, thresh = threshold, maxit = 1e9, ...
  )
}
invisible(coef(fit(glmnet, head(l1s, 2), if (settings$ridge) 1 else 1e-4))) # loads what R loads lazily
cat("ready\n")

requests <- file("stdin", "r")
while (length(threshold <- as.numeric(readLines(requests, 1))) > 0) {
  set.seed(0)
  started <- Sys.time()
  model <- if (settings$folds > 0) {
    fit(cv.glmnet, l1s, threshold, nfolds = settings$folds, parallel = settings$cores > 1)$glmnet.fit
  } else {
    fit(glmnet, l1s, threshold)
  }
  cat(as.numeric(Sys.time() - started, units = "secs"), "\n")
  w <- side_by_side(model)
  if (settings$method == "warm") w <- w[, tail(seq_len(ncol(w)), settings$width), drop = FALSE]
  w <- as(w, "TsparseMatrix")
  writeBin(as.double(c(w@i, w@j, w@x)), file.path(folder, "answer"))
  cat("ready\n")
}
