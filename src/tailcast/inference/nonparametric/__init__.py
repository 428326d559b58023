"""The updates of a Gaussian-process mean and of Dirichlet-process errors."""
