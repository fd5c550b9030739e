"""Scenarios: runs that add changes to a finished forecast."""
