"""What one command works with: the plugins, the store, the workers and the progress bar."""
