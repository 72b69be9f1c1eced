"""What the kernels write: a row for each IMU sample, and for each filter step a status that its rows share."""

from groundstation.navigation.records import FLOAT, INT, layout

ROW = layout(
    t_s=FLOAT,
    **dict.fromkeys(("qw", "qx", "qy", "qz", "lat_deg", "lon_deg", "height_m", "vn_m_s", "ve_m_s", "vd_m_s"), FLOAT),
    norm_error="f4",  # of the integrated quaternion: its length less one
    status="u4",  # which status applies
)

CONTRACT_STATUS = ("sigma_tilt_deg", "sigma_yaw_deg", "sigma_horizontal_m", "sigma_alt_m")
INNER_STATUS = (
    "judgeable",
    "at_rest",
    "sigma_velocity_m_s",
    "sigma_height_m",
    "height_baro_m",
    "sigma_height_baro_m",
    "height_gnss_m",
    "sigma_height_gnss_m",
    "height_combined_m",
    "sigma_height_combined_m",
    "gyro_bias_x_rad_s",
    "gyro_bias_y_rad_s",
    "gyro_bias_z_rad_s",
    "accel_bias_x_m_s2",
    "accel_bias_y_m_s2",
    "accel_bias_z_m_s2",
    "gyro_scale_x",
    "gyro_scale_y",
    "gyro_scale_z",
    "hard_iron_x_ut",
    "hard_iron_y_ut",
    "hard_iron_z_ut",
    "gnss_position_delay_s",
    "gnss_velocity_delay_s",
    "wind_n_m_s",
    "wind_e_m_s",
)
STATUS = layout(t_s=FLOAT, datum_m=FLOAT, **dict.fromkeys(CONTRACT_STATUS + INNER_STATUS, FLOAT))

# How far one call of the loop has read each input, and filled each output.
CURSOR = layout(**dict.fromkeys(("imu", "gnss", "baro", "mag", "range", "statuses", "innovations", "events"), INT))
