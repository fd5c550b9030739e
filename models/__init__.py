"""The econometrics: tables in, results out."""

__version__ = "0.1.0"
