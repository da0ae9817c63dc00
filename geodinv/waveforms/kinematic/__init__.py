"""The linear inversion for slip in space and time (Gallovič, Imperatori and Mai 2015)."""
