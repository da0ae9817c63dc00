"""Waveform Green's functions: one interface, and a module for each way of computing them."""
