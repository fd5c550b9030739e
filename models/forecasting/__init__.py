"""Forecasts of any linear model in state-space form: draws, conditioning, growth conversions."""
