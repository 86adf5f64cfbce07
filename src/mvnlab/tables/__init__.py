"""A user's table on its way to a test or a search: loading, preparing, screening and doubts."""
