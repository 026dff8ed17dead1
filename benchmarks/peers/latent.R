# The mode and standard errors of the latent model in TMB. The case "compile" builds it for the others.
source("common.R")
suppressPackageStartupMessages(library(TMB))

if (case == "compile") {
  file.copy("latent.cpp", folder)
  setwd(folder)
  compile("latent.cpp", flags = "-O2 -g0", openmp = FALSE)
  report(0, c())
  quit()
}

dyn.load(dynlib(file.path(folder, "latent")))
counts <- t(read_matrix("counts"))
population <- as.vector(read_matrix("population"))
data <- list(
  counts = counts,
  log_population = log(population),
  received = as(as(Matrix::Matrix(t(read_matrix("weights")), sparse = TRUE), "generalMatrix"), "TsparseMatrix")
)
start <- list(
  lambda_z = 0, rho_z = 0, log_precision = 0, intercept = log(mean(counts) / mean(population)), z = 0 * counts
)

run <- timed(function() {
  model <- MakeADFun(data, start, random = c("intercept", "z"), DLL = "latent", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr)
  stopifnot(optimum$convergence == 0)
  sdreport(model)
})
report(run$seconds, run$result$value)
