"""The pull-request bot. Nothing else knows GitHub."""
