"""Linear elasticity on a mesh: the unknowns, the stiffness, faults as loads, and sites as readings."""
