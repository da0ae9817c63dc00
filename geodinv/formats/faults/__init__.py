"""The shape of a fault from a file: patches, a mesh, a grid of depths, or a mapped trace."""
