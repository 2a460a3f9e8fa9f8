"""The validation criteria, a file for each: plain functions that return numbers and arrays, and never words.

"The plan" is the ESA CCI Vegetation Product Validation Plan. Throughout, x is the reference, y the candidate and
d = y − x. "The variable's unit" is m²/m² for LAI, and none for FAPAR and FVC. Shares run from 0 to 1.
A criterion that the data cannot support returns `outcomes.NotEnough`.
"""
