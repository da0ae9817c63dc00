"""Regional moment tensors (Herrmann, Malagnini and Munafò 2011)."""
