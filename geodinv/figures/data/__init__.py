"""Figures of the data, and of any fit to them."""
