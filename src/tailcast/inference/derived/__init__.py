"""A Gibbs update for any prior, derived from its `variance` alone."""
