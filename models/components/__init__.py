"""Unobserved-components models: declared as equations, fitted by the Kalman likelihood."""
