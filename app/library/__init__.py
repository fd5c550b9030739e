"""Model texts, built in and uploaded, in versions that never change."""
