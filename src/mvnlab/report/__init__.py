"""General charts and the frame of the HTML page, made from plain rows and arrays."""
