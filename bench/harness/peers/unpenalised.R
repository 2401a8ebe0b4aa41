# Serves one of R's fits that take no penalty. A threshold is 1e-5 of the ladder's tolerance.
source(commandArgs(trailingOnly = TRUE)[2])
a <- as.matrix(a)
invisible(loadNamespace(settings$package))
if (settings$package == "quantreg") a <- cbind(1, a)
serve(function(threshold) {
  suppressWarnings(switch(settings$method,
    coxph = c(0, coef(survival::coxph(b ~ a, eps = threshold, timefix = FALSE))),
    coxph.fit = c(0, survival::coxph.fit(a, b, NULL, NULL, NULL, survival::coxph.control(eps = threshold), NULL, "efron", NULL, resid = FALSE)$coefficients),
    pfn = quantreg::rq.fit.pfn(a, b, settings$quantile, eps = 10 * threshold)$coefficients,
    # It minimises a smoothed loss, so its bandwidth falls with its tolerance.
    conquer = conquer::conquer(a, b, settings$quantile, h = sqrt(10 * threshold) * sd(b), tol = 100 * threshold, iteMax = 1e6)$coeff
  ))
}, as.matrix)
