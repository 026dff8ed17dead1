# farringtonFlexible of R's surveillance package, with the settings of Noufaily et al. (2013).
# The case is the number of last weeks to judge. Leaves the p-values and thresholds in the folder.
source("common.R")
suppressPackageStartupMessages(library(surveillance))

counts <- read_matrix("counts")
control <- list(
  range = tail(seq_len(nrow(counts)), as.integer(case)), alpha = 0.01, b = min(5, (nrow(counts) - as.integer(case) - 3) %/% 52),
  w = 3, noPeriods = 10, pastWeeksNotIncluded = 26, weightsThreshold = 2.58, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin", limit54 = c(5, 4)
)
each <- function(k) suppressWarnings(farringtonFlexible(sts(observed = counts[, k], frequency = 52), control))
run <- timed(function() lapply(seq_len(ncol(counts)), each))

leave <- function(name, part) {
  write.table(sapply(run$result, part), file.path(folder, paste0(name, ".csv")), sep = ",", row.names = FALSE, col.names = FALSE)
}
leave("p_values", function(fit) fit@control$pvalue)
leave("thresholds", upperbound)
report(run$seconds, c(alarms = sum(sapply(run$result, alarms), na.rm = TRUE)))
