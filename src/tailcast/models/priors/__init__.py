"""The built-in priors, one a file. `tailcast.priors` is their public face."""
