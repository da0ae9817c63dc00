"""What follows from a result: intervals, resolution tests, slip correlation and Coulomb stress."""
