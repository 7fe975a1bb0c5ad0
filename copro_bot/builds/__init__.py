"""What the project's build files say: builds, switches and programs. Nothing is run to learn them."""
