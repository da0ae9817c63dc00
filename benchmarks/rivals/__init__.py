"""Other solvers, given our mesh and loads by speed.py."""
