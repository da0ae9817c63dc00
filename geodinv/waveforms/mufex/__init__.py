"""A rupture as a few finite subsources (Gallovič and Zahradník 2012)."""
