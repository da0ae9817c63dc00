"""One module for the files and conventions of each processor."""
