"""Runs: submitting them, their state while workers hold them, and their results."""
