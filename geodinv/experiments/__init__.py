"""Experiments that use several Green's functions: moving the fault, checking the mesh, changing the earth."""
