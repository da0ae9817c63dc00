"""Waveform data: from records to processed traces, and how well a model fits them."""
