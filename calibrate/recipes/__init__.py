"""One recipe for each way to fit a model. Every module here lists its own in ``RECIPES``."""

import functools
import importlib
import pkgutil

from calibrate.errors import InputError
from calibrate.recipes.base import Recipe
from jaxswaption.interfaces import Model


@functools.cache
def all_recipes() -> dict[str, Recipe]:
    """The recipes by name."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {recipe.name: recipe for module in modules for recipe in getattr(module, "RECIPES", ())}


def recipe_named(name: str) -> Recipe:
    """Look up a recipe."""
    if name not in all_recipes():
        raise InputError(f"there is no recipe {name!r}; choose from {', '.join(all_recipes())}")
    return all_recipes()[name]


def recipe_for(model: Model) -> Recipe:
    """The first recipe that accepts a starting model, or else the generic one."""
    return next((recipe for recipe in all_recipes().values() if recipe.accepts(model)), Recipe())
