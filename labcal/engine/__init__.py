"""Running recipes, importing and analysing."""
