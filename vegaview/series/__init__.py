"""Everything that a map can show is a series: frames in time, each of which opens as a scene."""
