"""Datasets: reading files, and keeping their vintages."""
