"""Pools of models, with weights and recalibration that come from their own past forecasts."""
