"""Green's functions of sites that lie within a few cells of the slip. docs/method.md derives them."""
