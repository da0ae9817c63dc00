"""A fault as geologists give it: a mapped trace, and its dips."""
