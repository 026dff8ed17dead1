# Shared by the peer scripts, whose arguments are a case and the folder in which netspread left its data.
arguments <- commandArgs(trailingOnly = TRUE)
case <- arguments[1]
folder <- arguments[2]

read_matrix <- function(name) unname(as.matrix(read.csv(file.path(folder, paste0(name, ".csv")), header = FALSE)))

# The same rule as in worker.py: up to five repeats while less than five seconds are spent, and their median.
timed <- function(work) {
  seconds <- c()
  while (length(seconds) < 5 && sum(seconds) < 5) {
    time <- system.time(result <- work())
    seconds <- c(seconds, time[["user.self"]] + time[["sys.self"]])
  }
  list(seconds = median(seconds), result = result)
}

report <- function(seconds, answers) {
  pairs <- paste(sprintf('"%s": %.12g', names(answers), answers), collapse = ", ")
  cat(sprintf('\n{"seconds": %g, "answers": {%s}}\n', seconds, pairs))
}
