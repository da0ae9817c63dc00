"""Green's functions of sites within a few cells of the slip. docs/explanation/theory.md derives them."""
