"""Uncertainty budgets after the GUM, and rounding."""
