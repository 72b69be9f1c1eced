"""Heights from whole columns of pressure."""

import numpy as np

from groundstation.navigation.earth import pressure_altitude_m

BARO_SCALE_ERROR = 0.15  # of a climb: a very cold or hot day stretches pressure height by this much


def pressure_altitudes_m(pressure_pa: np.ndarray) -> np.ndarray:
    """The navigator's standard atmosphere, through a table that is true to a millimetre near the ground."""
    if not len(pressure_pa):
        return np.zeros(0)
    table_pa = np.geomspace(max(np.nanmin(pressure_pa), 1.0), max(np.nanmax(pressure_pa), 1.0) + 1.0, 2000)
    return np.interp(pressure_pa, table_pa, [pressure_altitude_m(each) for each in table_pa.tolist()])
