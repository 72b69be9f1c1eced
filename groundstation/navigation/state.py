"""The navigator's whole state in one record. A copy of it is a checkpoint from which a run can be taken up again."""

from groundstation.navigation.aiding.course import COURSE
from groundstation.navigation.aiding.gnss import RECEIVER
from groundstation.navigation.aiding.magnetometer import COMPASS
from groundstation.navigation.aiding.rest import REST
from groundstation.navigation.aiding.rotor_drag import DRAG
from groundstation.navigation.aiding.stays_near import TETHER
from groundstation.navigation.aiding.wheels import WHEELS
from groundstation.navigation.alignment import ALIGNMENT
from groundstation.navigation.core import CORE, SPAN
from groundstation.navigation.inertial import INERTIAL
from groundstation.navigation.records import FLAG, INT, layout
from groundstation.navigation.rows import STATUS
from groundstation.navigation.vertical.barometer import BAROMETER
from groundstation.navigation.vertical.channel import CHANNEL
from groundstation.navigation.vertical.gnss_height import GNSS_HEIGHT
from groundstation.navigation.vertical.range_finder import RANGE_FINDER

NAVIGATOR = layout(
    core=CORE,
    alignment=ALIGNMENT,
    inertial=INERTIAL,
    epoch=SPAN,
    receiver=RECEIVER,
    course=COURSE,
    compass=COMPASS,
    rest=REST,
    tether=TETHER,
    drag=DRAG,
    wheels=WHEELS,
    channel=CHANNEL,
    barometer=BAROMETER,
    gnss_height=GNSS_HEIGHT,
    range_finder=RANGE_FINDER,
    status=STATUS,  # as of the last filter step
    dropped=layout(imu=INT, gnss=INT, baro=INT, mag=INT, range=INT),  # samples that were NaN or absurd
    singular_reported=FLAG,
    levelled=FLAG,  # there is an attitude to give, if only a provisional one
    started=FLAG,  # the filter runs
)
