"""What a change makes us read, and which findings it brought in or removed."""
