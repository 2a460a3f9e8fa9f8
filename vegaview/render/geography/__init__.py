"""What a map shows besides its data: shores, borders, rivers, the graticule and names."""
