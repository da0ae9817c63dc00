"""Figures of a static inversion, its analyses and its experiments."""
