"""Reading users' files into model objects, and writing results."""
