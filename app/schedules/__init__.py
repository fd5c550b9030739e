"""Schedules, which start rounds by the calendar or when a vintage arrives."""
