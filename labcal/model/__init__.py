"""Recipes, records, results and what a method must provide: plain typed data."""
