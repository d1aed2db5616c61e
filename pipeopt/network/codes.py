"""The EPANET 2.2 toolkit's parameter codes."""

from enum import IntEnum


class Count(IntEnum):
    """What `Project.count` counts. Tanks include reservoirs."""

    NODES = 0
    LINKS = 2
    PATTERNS = 3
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
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    CAN_OVERFLOW = 26
    DEMAND_DEFICIT = 27


class LinkValue(IntEnum):
    """A link's properties and results."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    FLOW = 8
    VELOCITY = 9
    SETTING = 12
    PATTERN = 15
    STATE = 16  # finer than STATUS
    PUMP_POWER = 18


class TimeValue(IntEnum):
    """Time settings, in seconds."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4


class Option(IntEnum):
    """Analysis options."""

    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    HEADLOSS_FORMULA = 7
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13  # relative to water's
    UNBALANCED = 14  # extra trials, or -1 to stop
