"""For authors of plugins: a package to start from, and the checks that hold a method to its contract."""
