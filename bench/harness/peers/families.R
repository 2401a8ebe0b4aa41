# glmnet's family for one of gpusolve's losses.
family_of <- function(loss, power) {
  switch(loss,
    squared = "gaussian",
    logistic = "binomial",
    gamma = Gamma("log"),
    tweedie = tweedie_family(power),
    loss
  )
}

# What statmod::tweedie gives with a log link, to spare the dependency.
tweedie_family <- function(p) {
  family <- quasipoisson()
  family$family <- "Tweedie"
  family$variance <- function(mu) mu^p
  family$dev.resids <- function(y, mu, wt) {
    2 * wt * (y^(2 - p) / ((1 - p) * (2 - p)) - y * mu^(1 - p) / (1 - p) + mu^(2 - p) / (2 - p))
  }
  family
}

# A model's intercept and coefficients, with each value's classes or outputs side by side.
side_by_side <- function(model) {
  w <- coef(model)
  if (!is.list(w)) {
    return(w)
  }
  do.call(cbind, w)[, order(rep(seq_len(ncol(w[[1]])), length(w))), drop = FALSE]
}
