"""Priors, posterior modes, samplers and their diagnostics."""
