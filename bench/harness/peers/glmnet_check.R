# Evaluates one call of glmnet or cv.glmnet for the translate suite. The folder holds a CSV file for
# each of its variables, and gets the answer.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
source(arguments[2])
for (file in list.files(folder, "[.]csv$")) {
  assign(sub(".csv", "", file, fixed = TRUE), drop(as.matrix(read.csv(file.path(folder, file), header = FALSE))))
}
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-14, mxitnr = 1000)
call <- str2lang(arguments[3])
call[c("standardize", "thresh", "maxit")] <- list(FALSE, 1e-16, 1e8)
model <- eval(call)
answer <- if (inherits(model, "cv.glmnet")) {
  cbind(model$cvm, model$cvsd, model$lambda == model$lambda.min, model$lambda == model$lambda.1se)
} else {
  as.matrix(side_by_side(model))
}
write.table(format(answer, digits = 17), file.path(folder, "answer"), quote = FALSE, row.names = FALSE, col.names = FALSE)
