# Fits or cross-validates a path for each threshold on standard input, as external.py describes.
suppressMessages(library(glmnet))
folder <- commandArgs(trailingOnly = TRUE)[1]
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

# Folds run in forked processes, as they would with the doMC package.
foreach::setDoPar(function(loop, body, scope, data) {
  parallel::mclapply(as.list(iterators::iter(loop)), function(turn) eval(body, turn, scope), mc.cores = settings$cores)
})

glmnet.control(fdev = 0, devmax = 1) # never end the path early
fit <- function(solver, lambda, threshold, ...) {
  solver(a, b,
    family = if (settings$logistic) "binomial" else "gaussian", lambda = lambda, type.gaussian = settings$method,
    standardize = FALSE, intercept = settings$intercept == 1, thresh = threshold, maxit = 1e9, ...
  )
}
invisible(coef(fit(glmnet, head(l1s, 2), 1e-4))) # loads what R loads lazily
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
  w <- as(coef(model), "TsparseMatrix")
  writeBin(as.double(c(w@i, w@j, w@x)), file.path(folder, "answer"))
  cat("ready\n")
}
