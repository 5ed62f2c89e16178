"""Evaluating comparisons between laboratories."""
