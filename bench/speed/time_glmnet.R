# Times glmnet on A.bin, b.bin and alphas.bin. Arguments: rows, columns, alphas, threshold.
suppressMessages(library(glmnet))
given <- as.numeric(commandArgs(trailingOnly = TRUE))
A <- matrix(readBin("A.bin", "double", given[1] * given[2]), given[1])
b <- readBin("b.bin", "double", given[1])
alphas <- readBin("alphas.bin", "double", given[3])
glmnet.control(fdev = 0, devmax = 1)

seconds <- Inf
for (attempt in 1:3) {
  start <- Sys.time()
  # glmnet 5 deprecates the last two, but version 4 has no other way.
  fit <- suppressWarnings(glmnet(A, b, lambda = alphas, standardize = FALSE, intercept = FALSE,
                                 thresh = given[4], maxit = 1e7))
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
  if (seconds > 0.5) break
}
writeBin(c(seconds, as.vector(as.matrix(fit$beta))), "answer.bin")
