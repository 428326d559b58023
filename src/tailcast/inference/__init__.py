"""Samplers: compiled kernels, the updates built on them, and the two ways to drive those."""
