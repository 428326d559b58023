# Rscript stochvol.R SERIES.csv DRAWS.csv
# Writes one chain's draws of the parameters, and prints the CPU seconds that they took.
suppressMessages(library(stochvol))
arguments <- commandArgs(trailingOnly = TRUE)
y <- read.csv(arguments[1])$y
set.seed(1)

seconds <- system.time(
  fit <- svsample(y, draws = 40000, burnin = 1000, priormu = c(0, 100), priorphi = c(5, 1.5),
                  priorsigma = 1, keeptime = "last", quiet = TRUE)
)
write.csv(as.matrix(para(fit))[, c("phi", "sigma")], arguments[2], row.names = FALSE)
cat(seconds[[1]] + seconds[[2]])
