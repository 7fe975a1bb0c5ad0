"""Each suite takes a `Bench`, prints its cases and returns its figures."""
