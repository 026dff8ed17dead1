# Writes series.RData, and in series.csv the times that R gives each object. The counts are invented.
library(surveillance)
library(xts)
observed <- cbind(North = c(3L, 5L, 8L, 6L, 4L, 7L), South = c(1L, 0L, 2L, 9L, 3L, 2L))
mondays <- as.Date("2024-01-01") + 7 * 0:5
nights <- as.POSIXct("2024-03-29 00:30", tz = "Europe/Berlin") + 86400 * 0:5
series <- list(
  ts_months = ts(observed, start = c(2023, 11), frequency = 12),
  ts_quarters = ts(observed, start = c(2023, 4), frequency = 4),
  ts_weeks = ts(observed, start = c(2022, 50), frequency = 52),
  ts_single = ts(rowSums(observed), start = c(2023, 11), frequency = 12),
  ts_mean_weeks = ts(observed, start = 2023 + 7 / 365, frequency = 365.25 / 7),
  ts_plain = window(ts(rbind(observed, observed), frequency = 7), start = c(1, 7)),
  xts_dates = xts(observed, mondays),
  xts_nights = xts(observed, nights),
  xts_months = xts(observed, as.yearmon(2023 + 10:15 / 12)),
  zoo_dates = zoo(observed, mondays),
  zoo_nights = zoo(observed, nights),
  zoo_quarters = zoo(observed, as.yearqtr(2023 + 3:8 / 4)),
  zoo_weeks = zooreg(observed, start = c(2022, 50), frequency = 52),
  sts_late = sts(observed, start = c(2022, 40), epoch = 11:16)
)
weeks <- function(x) sprintf("%d-W%02d", as.integer(floor(as.numeric(time(x)) + 1e-6)), as.integer(cycle(x)))
times <- with(series, list(
  ts_months = format(as.yearmon(time(ts_months)), "%Y-%m"),
  ts_quarters = format(as.yearqtr(time(ts_quarters)), "%Y-Q%q"),
  ts_weeks = weeks(ts_weeks),
  ts_single = format(as.yearmon(time(ts_single)), "%Y-%m"),
  ts_mean_weeks = format(as.Date("2023-01-01") + round((as.numeric(time(ts_mean_weeks)) - 2023) * 365.25)),
  ts_plain = 7:12,
  xts_dates = format(index(xts_dates)),
  xts_nights = format(index(xts_nights), "%Y-%m-%d"),
  xts_months = format(index(xts_months), "%Y-%m"),
  zoo_dates = format(index(zoo_dates)),
  zoo_nights = format(index(zoo_nights), "%Y-%m-%d"),
  zoo_quarters = format(index(zoo_quarters), "%Y-Q%q"),
  zoo_weeks = weeks(zoo_weeks),
  sts_late = sprintf("%d-W%02d", year(sts_late), epochInYear(sts_late))
))
write.csv(times, "series.csv", row.names = FALSE, quote = FALSE)

# As the package tsibble stores a table by yearweek(x, week_start = 7): each week as its first day.
sundays <- structure(rep(as.numeric(mondays + 6), 2), week_start = 7, class = c("yearweek", "vctrs_vctr"))
series$tsibble <- structure(
  list(Week = sundays, unit = rep(colnames(observed), each = 6), count = c(observed)),
  row.names = c(NA, -12L), index = structure("Week", ordered = TRUE), class = c("tbl_ts", "tbl_df", "tbl", "data.frame")
)
save(list = names(series), envir = list2env(series), file = "series.RData")
