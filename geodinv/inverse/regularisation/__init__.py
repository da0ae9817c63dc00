"""The regularisers, which say what slip counts as rough or unlikely."""
