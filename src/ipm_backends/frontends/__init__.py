"""Models to problems and answers back. No numerics."""
