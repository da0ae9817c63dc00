"""Waveform Green's functions of the 3D earth: which runs to make, what they cost, and keeping them."""
