# Writes the R files in this folder. Needs the package surveillance.
library(surveillance)
units <- c("03401", "03402", "Zürich", "10")
observed <- matrix(c(1:23, NA), 6, 4, dimnames = list(NULL, units))
orders <- abs(outer(1:4, 1:4, "-"))
dimnames(orders) <- list(units, units)
flows <- (orders == 1) * matrix(1:16, 4)
chain <- sts(observed, start = c(2020, 50), neighbourhood = orders, population = c(10, 20, 30, 40))
saveRDS(chain, "sts.rds")

mondays <- as.Date("2021-01-04") + 7 * 0:5
dated <- sts(observed, epoch = mondays, neighbourhood = flows, population = matrix(101:124, 6))
fortnightly <- sts(observed, start = c(1950, 3), frequency = 26)
monthly <- sts(observed, start = c(2019, 11), frequency = 12)[3:6, ]
frame <- data.frame(
  time = rep(mondays[1:2], each = 2), unit = factor(c("Zürich", "Bern"), c("Zürich", "unused", "Bern")),
  count = c(1L, 2L, NA, 0L), rate = c(1.234, 2, 3, 4), urban = c(TRUE, FALSE),
  seen = rep(as.POSIXct(c("2021-01-04", "2021-01-11"), tz = "Europe/Berlin"), each = 2),
  zoneless = .POSIXct(1609714800 + c(0, 0, 7, 7) * 86400)
)
frame$notes <- list(1, "a", NULL, 1:2)
note <- "no table"
saveRDS(frame, "frame.rds", compress = "xz")
save(dated, fortnightly, monthly, frame, flows, note, file = "workspace.RData", compress = "bzip2")
saveRDS(list(1, 2), "list.rds", ascii = TRUE, compress = FALSE)
