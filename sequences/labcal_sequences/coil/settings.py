"""The settings of the coil method."""

from labcal.model.recipe import MethodSettings, Recipe
from labcal.signals.channels import FitSettings


class CoilSettings(FitSettings, MethodSettings):
    pass


CoilRecipe = Recipe[CoilSettings]
