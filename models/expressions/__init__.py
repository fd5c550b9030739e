"""Expressions over series: their tree, parser and evaluation."""
