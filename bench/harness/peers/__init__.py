"""Other solvers, each set up for the problems that it can state exactly."""
