"""From text to presence conditions: directives, the macro table, includes and macro expansion."""
