"""One module or folder for each kind of run, with all that is particular to it."""
