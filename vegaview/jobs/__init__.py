"""Whole tasks with progress and cancel, shared by the command line, the window and the API."""
