# Times glmnet on b.bin, lambdas.bin, and A.bin or the sparse A_i.bin, A_p.bin and A_x.bin.
# Arguments: family, rows, columns, intercept (0 or 1), threshold.
suppressMessages(library(glmnet))
given <- commandArgs(trailingOnly = TRUE)
sides <- as.integer(given[2:3])
read <- function(name) readBin(name, "double", file.size(name) / 8)
A <- if (file.exists("A.bin")) matrix(read("A.bin"), sides[1]) else
  Matrix::sparseMatrix(i = read("A_i.bin"), p = read("A_p.bin"), x = read("A_x.bin"),
                       dims = sides, index1 = FALSE)
b <- read("b.bin")
lambdas <- read("lambdas.bin")
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-12, mxit = 1000)

seconds <- Inf
for (attempt in 1:3) {
  start <- Sys.time()
  fit <- suppressWarnings(glmnet(A, b, given[1], lambda = lambdas, standardize = FALSE,
                                 intercept = given[4] == "1", thresh = as.numeric(given[5]),
                                 maxit = 1e6))
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
  if (seconds > 0.5) break
}
writeBin(c(seconds, as.vector(rbind(as.matrix(fit$beta), fit$a0))), "answer.bin")
