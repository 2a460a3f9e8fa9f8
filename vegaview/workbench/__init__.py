"""A piece of work without its window: the document, its edits, the open files and the running tasks."""
