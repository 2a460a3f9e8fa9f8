"""Series and results as files: data, figures, movies and reports."""
