# Evaluates one call on a table for the translate suite. Prints each coefficient and its error, and then the AIC.
suppressMessages({
  library(survival)
  library(MASS)
})
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
model <- eval(str2lang(arguments[2]))
cat(format(c(rbind(coef(model), sqrt(diag(vcov(model)))), AIC(model)), digits = 17))
