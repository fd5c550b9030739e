"""Revisions: runs that explain the change between two others."""
