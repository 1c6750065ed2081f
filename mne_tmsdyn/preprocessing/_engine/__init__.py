"""The timeline, the recipe, and the steps that act on them, in their order."""
