"""A configuration in the forms that people build it with: a command, a recipe, flags and files."""
