"""Text tables, however they are laid out: the one reader behind every table format."""
