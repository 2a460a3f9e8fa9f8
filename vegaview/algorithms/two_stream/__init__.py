"""The inversion of a two-stream model from white-sky albedo, after Pinty's TIP."""
