"""Rounds: named sets of runs on one vintage, which are drafts until they are published."""
