"""The public functions, each joining the registry, the engine and the store, and returning rows."""
