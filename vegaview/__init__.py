"""vegaview."""
