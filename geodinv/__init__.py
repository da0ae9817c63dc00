"""Earthquake slip from GNSS, InSAR and strong motion, in a 3D finite-element earth."""
