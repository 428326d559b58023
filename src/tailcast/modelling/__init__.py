"""What a model's author builds on: the base classes, the likelihoods and the sampler's check."""
