"""The EPANET 2.2 toolkit's parameter codes."""

from enum import IntEnum


class Count(IntEnum):
    """What `Project.count` counts. Tanks include reservoirs."""

    NODES = 0
    LINKS = 2
    PATTERNS = 3
    CURVES = 4
    CONTROLS = 5
    RULES = 6


class NodeValue(IntEnum):
    """A node's properties and results."""

    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    TANK_DIAMETER = 17
    MIN_VOLUME = 18
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    MAX_VOLUME = 25
    CAN_OVERFLOW = 26
    DEMAND_DEFICIT = 27


class LinkValue(IntEnum):
    """A link's properties and results."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    VELOCITY = 9
    STATUS = 11
    SETTING = 12
    ENERGY = 13  # a pump's kW
    PATTERN = 15
    STATE = 16  # finer than STATUS
    PUMP_POWER = 18
    PUMP_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22


class LinkState(IntEnum):
    """The values of `LinkValue.STATE`."""

    SHORT_OF_HEAD = 0  # a pump that is shut because it cannot give the lift
    CLOSED = 2
    OPEN = 3
    PAST_CURVE = 5
    SHORT_OF_FLOW = 6  # a flow-control valve that cannot pass its setting
    SHORT_OF_PRESSURE = 7  # a pressure valve that cannot hold its setting


class TimeValue(IntEnum):
    """Time settings, in seconds."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    START_CLOCK = 10
    NOW = 11


class Option(IntEnum):
    """Analysis options."""

    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    HEADLOSS_FORMULA = 7
    PUMP_EFFICIENCY = 8
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13  # relative to water's
    UNBALANCED = 14  # extra trials, or -1 to stop
