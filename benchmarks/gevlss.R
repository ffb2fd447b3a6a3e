# mgcv's side of smooths.py: fit four smooths to each CSV file named on the command line, and write
# the fitted parameters and the time taken beside it.
suppressMessages(library(mgcv))
for (path in commandArgs(trailingOnly = TRUE)) {
  data <- read.csv(path)
  start <- proc.time()[["elapsed"]]
  fit <- try(gam(
    list(
      y ~ s(year, bs = "cr") + s(day, bs = "cc", k = 11) + s(index, bs = "cr"),
      ~ s(height, bs = "cr"),
      ~ 1
    ),
    family = gevlss, data = data, method = "REML", knots = list(day = c(0, 365.25))
  ), silent = TRUE)
  seconds <- proc.time()[["elapsed"]] - start
  values <- if (inherits(fit, "try-error")) matrix(NA, nrow(data), 3) else fitted(fit)
  table <- data.frame(loc = values[, 1], scale = exp(values[, 2]), shape = values[, 3], seconds)
  write.csv(table, paste0(path, ".fit"), row.names = FALSE)
}
