"""The catalogue of engines."""
