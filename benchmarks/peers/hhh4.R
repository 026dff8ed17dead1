# The influenza models in R's surveillance package.
source("common.R")
suppressPackageStartupMessages(library(surveillance))

counts <- read_matrix("counts")
weights <- read_matrix("weights")
share <- matrix(read_matrix("population"), nrow(counts), ncol(counts), byrow = TRUE)
data <- sts(observed = counts, frequency = 52)

random <- case == "influenza_random"
intercept <- if (random) "-1 + ri(type = 'iid', corr = 'all')" else "1"
control <- list(
  ar = list(f = ~1),
  ne = list(f = as.formula(paste("~", intercept)), weights = weights),
  end = list(f = addSeason2formula(as.formula(paste("~", intercept, "+ I((t - 208) / 100)")), S = 3), offset = share),
  family = "NegBin1"
)

if (case == "influenza_rolling") {
  fit <- hhh4(data, control)
  run <- timed(function() oneStepAhead(fit, tp = c(312, 415), type = "rolling", verbose = FALSE))
  stopifnot(run$result$allConverged)
  report(run$seconds, colMeans(scores(run$result, which = c("logs", "ses"))))
} else {
  run <- timed(function() hhh4(data, control))
  fit <- run$result
  stopifnot(fit$convergence)
  report(run$seconds, c(loglik = fit$loglikelihood, ar = fit$coefficients[["ar.1"]], ar_se = fit$se[["ar.1"]]))
}
