"""The parts of `GPDPM`: its means, its errors and what its fit reports."""
