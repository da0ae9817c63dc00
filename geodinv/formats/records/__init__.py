"""Records of ground motion, and their stations."""
