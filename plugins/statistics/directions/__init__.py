"""The statistics that search for the least normal direction."""
