"""Operations through time, on arrays of dates by pixels. They know nothing of files or grids."""
