"""Seismic waves in a 3D earth, by spectral elements. docs/explanation/simulation.md gives the method.

Inside this folder lengths are in km, times in s, densities in g/cm³, and so moduli in GPa: the numbers then
lie well within single precision.
"""
