"""Periods, series and datasets."""
