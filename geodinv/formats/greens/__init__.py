"""Green's functions in open files, for and from other codes."""
