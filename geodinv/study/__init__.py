"""A study file, turned into calls of the library."""
