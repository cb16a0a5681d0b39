"""Model files to problems."""
