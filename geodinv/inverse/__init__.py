"""From Green's functions and data to slip, and how far it can be trusted. Nothing here sees a mesh."""
