"""The search for mergers whose inspirals are too faint to have been seen."""
