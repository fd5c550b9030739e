"""The weak prior's view of a business cycle, which both engines share. Units are per cent.

Plain maximum likelihood often hands all of output's movement to its trend, and leaves a gap that
is noise or a fixed wave. These say that potential moves by well under a per cent a quarter, and
that gaps build up and fade over years.
"""

from models.components.parameters import log_normal, normal

LEVEL_SHOCK = log_normal(0.4, 0.35)
GROWTH_SHOCK = log_normal(0.06, 0.5)
FIRST_LAG = normal(1.2, 0.3)
SECOND_LAG = normal(-0.35, 0.2)
