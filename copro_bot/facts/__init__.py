"""Who declares, assigns, uses and frees each entity, and under which condition."""
