"""The pages, each module with the routes of one part of the app."""
