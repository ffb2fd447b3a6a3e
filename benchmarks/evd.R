# R's side of speed.py. Usage: Rscript evd.R FOLDER, where FOLDER holds the samples as CSV files.
suppressMessages(library(evd))
folder <- commandArgs(trailingOnly = TRUE)[1]
read <- function(name) as.matrix(read.csv(file.path(folder, name), header = FALSE))
write <- function(x, name) {
  write.table(format(x, digits = 17), file.path(folder, name), sep = ",", quote = FALSE,
              row.names = FALSE, col.names = FALSE)
}
best_of <- function(repeats, work) {
  min(replicate(repeats, { start <- Sys.time(); work(); as.numeric(Sys.time() - start, units = "secs") }))
}

tame <- read("tame.csv")
fit_time <- best_of(5, function() for (k in seq_len(nrow(tame))) try(fgev(tame[k, ]), silent = TRUE))

port_pirie <- as.vector(read("port_pirie.csv"))
profile_time <- best_of(5, function() {
  capture.output(confint(profile(fgev(port_pirie, prob = 0.01), which = "quantile")))
})
write(c(fit_time / nrow(tame), profile_time), "times.csv")

awkward <- read("awkward.csv")
estimates <- apply(awkward, 1, function(y) {
  tryCatch(suppressWarnings(fgev(y, std.err = FALSE)$estimate), error = function(e) rep(NaN, 3))
})
write(t(estimates), "estimates.csv")
cat(as.character(packageVersion("evd")))
