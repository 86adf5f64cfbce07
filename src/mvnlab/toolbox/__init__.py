"""What makes the built-in statistics fast, for any plugin to use: see its modules."""
