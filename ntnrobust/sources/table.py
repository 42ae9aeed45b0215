"""Every source of uncertainty."""

from ntnrobust.sources.antenna_pattern import ANTENNA_PATTERN
from ntnrobust.sources.blockage import BLOCKAGE
from ntnrobust.sources.fading import FADING
from ntnrobust.sources.path_loss import PATH_LOSS
from ntnrobust.sources.phase_error import PHASE_ERROR
from ntnrobust.sources.position_error import POSITION_ERROR
from ntnrobust.sources.power_scatter import POWER_SCATTER
from ntnrobust.sources.rain import RAIN
from ntnrobust.sources.shadowing import SHADOWING
from ntnrobust.sources.wind import WIND

# They act in this order: blockage needs the nodes' true places, and fading needs the blockage.
# It is also the order of the arguments of `Conditions`, so a new source goes last.
SOURCES = (
    PHASE_ERROR,
    RAIN,
    POSITION_ERROR,
    PATH_LOSS,
    BLOCKAGE,
    SHADOWING,
    FADING,
    WIND,
    ANTENNA_PATTERN,
    POWER_SCATTER,
)
