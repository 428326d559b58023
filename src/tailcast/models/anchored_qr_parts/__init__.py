"""The terms and the learned prior of `AnchoredQR`."""
