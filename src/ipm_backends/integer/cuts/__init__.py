"""Linear inequalities that hold on each kind of cone."""
