# The peer's side of what external.py describes. A script sources this, and then calls serve.
folder <- commandArgs(trailingOnly = TRUE)[1]
settings <- type.convert(as.list(read.dcf(file.path(folder, "settings"))[1, ]), as.is = TRUE)

take <- function(folder, name, type = "double") {
  path <- file.path(folder, name)
  if (file.exists(path)) readBin(path, type, file.size(path) / if (type == "double") 8 else 4)
}
invisible(loadNamespace("Matrix"))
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
offset <- take(folder, "offset")
if (settings$loss == "cox") b <- survival::Surv(b, take(folder, "event"))

# Times fit at each threshold. The answer has the intercepts in its first row, and x below.
serve <- function(fit, answer = identity) {
  cat("ready\n")
  requests <- file("stdin", "r")
  while (length(threshold <- as.numeric(readLines(requests, 1))) > 0) {
    set.seed(0)
    started <- Sys.time()
    model <- fit(threshold)
    cat(as.numeric(Sys.time() - started, units = "secs"), "\n")
    w <- as(as(answer(model), "generalMatrix"), "TsparseMatrix")
    writeBin(as.double(c(w@i, w@j, w@x)), file.path(folder, "answer"))
    cat("ready\n")
  }
}
