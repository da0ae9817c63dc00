"""Velocity models, 1D or 3D, from any of their formats."""
