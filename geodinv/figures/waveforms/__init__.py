"""Figures of the waveform methods."""
