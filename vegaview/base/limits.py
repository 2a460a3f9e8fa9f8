"""Sizes past which input is refused. Each lies well above real use; docs/formats.md lists them."""

UNPACKED_BYTES = 1 << 30  # a bz2 file, or one compressed block
GRID_SIDE = 500_000
GRID_PIXELS = 20_000_000_000
TIMES_IN_FILE = 200_000
VARIABLES_IN_FILE = 10_000  # of a GRIB file or a Zarr folder
GRIB_FIELDS = 500_000
ENVI_BANDS = 20_000
ZARR_FILES = 2_000_000
PIXELS_IN_MEMORY = 200_000_000  # what a task may hold at once, such as composites or a GeoTIFF cut
TABLE_BYTES = 256 << 20  # also after unpacking
TABLE_ROWS = 2_000_000
TABLE_CELLS = 20_000_000
TEXT_BYTES = 64 << 20  # parameter, endmember, workspace and GeoJSON files
EXPRESSION_DEPTH = 40
EXPRESSION_LENGTH = 2_000
COMPONENTS = 32  # of one Gaussian mixture
REPLY_BYTES = 32 << 20  # a server's listing, page of search results or subset, after unpacking
DOWNLOAD_BYTES = 4 << 30  # one downloaded file
SEARCH_PAGES = 2_000
