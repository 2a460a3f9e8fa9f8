"""The raster formats that vegaview writes."""
