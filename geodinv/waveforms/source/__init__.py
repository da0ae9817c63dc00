"""A finite fault as a source of waves."""
