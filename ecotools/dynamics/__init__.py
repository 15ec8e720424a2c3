"""Models, their inputs, and the solvers that run them."""
