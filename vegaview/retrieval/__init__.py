"""From BRDF kernels to FVC, LAI and FAPAR: a file per step, arrays in and out."""
