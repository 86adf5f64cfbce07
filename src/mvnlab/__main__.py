"""`python -m mvnlab`."""

from importlib import metadata

if __name__ == "__main__":
    # By its entry point, since the library does not import its command line.
    (script,) = metadata.entry_points(group="console_scripts", name="mvnlab")
    script.load()(prog_name="mvnlab")
