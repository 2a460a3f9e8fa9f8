"""Getting real data in the window. Only `data_commands` is loaded at the start."""
