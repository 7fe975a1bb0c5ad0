"""GNU make, followed for every configuration at once. Nothing is run."""
