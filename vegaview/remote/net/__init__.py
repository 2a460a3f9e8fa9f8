"""How vegaview speaks to any server: the HTTP client, logins, whole files, and parts of files."""
