"""Writes the GRIB files beside it with ECMWF's ecCodes (pip install eccodes). All values are simulated."""

from pathlib import Path

import eccodes
import numpy as np

VALUES = np.arange(7 * 12).reshape(7, 12) / 16
"""From 90°N to 90°S and from 0° to 330°E."""


def corners(first_lat, first_lon, last_lat, last_lon, step=30):
    return {
        "Ni": 12, "Nj": 7, "iDirectionIncrementInDegrees": step, "jDirectionIncrementInDegrees": step,
        "latitudeOfFirstGridPointInDegrees": first_lat, "longitudeOfFirstGridPointInDegrees": first_lon,
        "latitudeOfLastGridPointInDegrees": last_lat, "longitudeOfLastGridPointInDegrees": last_lon,
    }  # fmt: skip


def message(sample, values=None, **keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in ({"dataDate": 20200701, "dataTime": 0} | keys).items():
        eccodes.codes_set(handle, key, value)
    if values is not None:
        eccodes.codes_set_values(handle, values.ravel())
    return eccodes.codes_get_message(handle)


def samples(edition):
    regular, world = f"regular_ll_sfc_grib{edition}", corners(90, 0, -90, 330)
    gap = np.where(VALUES[2, 11] == VALUES, 9999, VALUES)
    yield "era5", [
        message(regular, values + more, **world, paramId=parameter, dataDate=date, bitmapPresent=int(values is gap))
        for date, values in ((20200801, gap), (20200701, VALUES))
        for parameter, more in ((67, 0), (66, 0.5 * (values < 99)), (167, 280 * (values < 99)))
    ]  # fmt: skip
    backwards = corners(-90, 330, 90, 0) | {"iScansNegatively": 1, "jScansPositively": 1}
    yield "backwards", [message(regular, VALUES[::-1, ::-1], **backwards, paramId=67)]
    yield "europe", [message(regular, VALUES, **corners(46, 355, 40, 6, 1), paramId=67, step=36)]
    yield "mean", [message(regular, VALUES, **world, paramId=167, stepType="avg", stepRange="0-240")]
    site = corners(45.25, 10.25, 45.25, 10.25, 0.25) | {"Ni": 1, "Nj": 1}
    yield "site", [message(regular, np.array([2.5]), **site, paramId=67)]
    yield "reduced", [message(f"reduced_gg_pl_32_grib{edition}")]
    yield "rotated", [message(f"rotated_ll_sfc_grib{edition}")]
    packing = {"bitsPerValue": 8} if edition == 1 else {"packingType": "grid_ccsds"}
    yield (
        "gaussian",
        [message(f"regular_gg_sfc_grib{edition}", np.repeat(np.arange(64) / 16, 128), paramId=67, **packing)],
    )


if __name__ == "__main__":
    for edition in (1, 2):
        for name, messages in samples(edition):
            Path(__file__).with_name(f"simulated-{name}.grib{edition}").write_bytes(b"".join(messages))
