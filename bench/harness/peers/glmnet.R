# Fits or cross-validates a path for each threshold on standard input.
suppressMessages(library(glmnet))
for (script in commandArgs(trailingOnly = TRUE)[-1]) source(script)
l1s <- take(folder, "penalties")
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
  suppressWarnings(solver(a, b,
    family = family, offset = offset, alpha = 1 - settings$ridge, lambda = lambda, type.gaussian = if (settings$method == "covariance") "covariance" else "naive",
    standardize = FALSE, intercept = settings$intercept == 1, control = list(thresh = threshold, maxit = 1e9), cox.ties = "efron", ...
  ))
}
invisible(coef(fit(glmnet, head(l1s, 2), if (settings$ridge) 1 else 1e-4))) # loads what R loads lazily
serve(function(threshold) {
  if (settings$folds == 0) {
    return(fit(glmnet, l1s, threshold))
  }
  fit(cv.glmnet, l1s, threshold, nfolds = settings$folds, parallel = settings$cores > 1)$glmnet.fit
}, function(model) {
  w <- side_by_side(model)
  if (settings$loss == "cox") w <- rbind(0, w)
  if (settings$method == "warm") w[, tail(seq_len(ncol(w)), settings$width), drop = FALSE] else w
})
