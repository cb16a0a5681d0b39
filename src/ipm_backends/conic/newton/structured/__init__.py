"""A Newton system for large matrix variables that never forms their dense block."""
