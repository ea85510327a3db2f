"""The designer: from a recipe, through a method and the FIR stage, to a bank.

Read `pipeline` first. `recipe` checks the keys and gives an `array_setup`. One of `methods` turns
that into transfer functions, for the `outputs` that were asked for, and `fir` fits taps to them.
`evaluation` measures the field that results, and `learning` holds all that needs a recording.
"""

from rtfield.designer.pipeline import design, design_recipe, ideal_response
from rtfield.designer.recipe import Recipe, read_recipe, recipe_of

__all__ = ["Recipe", "design", "design_recipe", "ideal_response", "read_recipe", "recipe_of"]
