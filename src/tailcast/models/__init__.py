"""The models: each is a PyMC declaration and a choice of updates."""
