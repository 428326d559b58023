# Rscript mcmcpack.R SAMPLER LEVEL DESIGN.csv DRAWS.csv
# Writes one chain's draws, and prints the CPU seconds that they took.
suppressMessages(library(MCMCpack))
arguments <- commandArgs(trailingOnly = TRUE)
level <- as.numeric(arguments[2])
design <- read.csv(arguments[3])
burnin <- 1000
kept <- 20000

seconds <- system.time(
  draws <- if (arguments[1] == "MCMCquantreg") {
    MCMCquantreg(y ~ ., design, tau = level, burnin = burnin, mcmc = kept, b0 = 0, B0 = 0.01, seed = 1)
  } else {
    SSVSquantreg(y ~ ., design, tau = level, include = "(Intercept)", burnin = burnin, mcmc = kept, seed = 1)$beta
  }
)
write.csv(as.matrix(draws), arguments[4], row.names = FALSE)
cat(seconds[[1]] + seconds[[2]])
