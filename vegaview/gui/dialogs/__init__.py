"""Questions, and the windows that open beside the main one."""
