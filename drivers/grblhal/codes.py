"""What grblHAL's error and alarm numbers mean."""

ERRORS = {
    1: "a word has no letter",
    2: "a number is malformed",
    3: "the $ command is unknown",
    4: "a value is negative",
    5: "homing is not enabled",
    7: "the settings could not be read, and are at their defaults",
    8: "the controller is not idle",
    9: "G-code is locked out by an alarm or a jog",
    10: "soft limits need homing",
    11: "the line is too long",
    12: "the step rate is too high",
    13: "the door is open",
    15: "the jog would pass a soft limit",
    16: "the jog command is malformed",
    18: "the reset input is active",
    20: "this build does not support the command",
    21: "two commands of one group are in the line",
    22: "the feed rate is missing",
    25: "a word is repeated",
    26: "the line names no axis",
    28: "a value is missing",
    33: "the target is invalid",
    36: "a word is left over",
    38: "the tool number is not in the table",
    39: "a value or a port number is out of range",
    40: "a tool change is pending",
    45: "a limit switch is engaged",
    46: "the machine must be homed",
    50: "the emergency stop is pressed",
    51: "a motor reports a fault",
    52: "the setting's value is out of range",
    53: "there is no such setting",
    55: "the homing settings contradict each other",
    58: "the auxiliary port is not available",
    79: "the controller must be reset first",
}
ALARMS = {
    1: "a hard limit switch was hit",
    2: "a move would pass a soft limit",
    3: "the controller was reset in motion",
    4: "the probe was in contact before the search began",
    5: "the probe touched nothing",
    6: "homing was interrupted",
    7: "the door opened during homing",
    8: "homing could not clear a switch",
    9: "homing did not find a switch",
    10: "the emergency stop is pressed",
    11: "the machine must be homed",
    12: "a limit switch is engaged",
    13: "the probe was touched in a plain move",
    14: "the spindle did not come up to speed",
    16: "the controller's self-test failed",
    17: "a motor reports a fault",
    18: "homing failed",
    21: "the settings' storage failed",
    22: "a buffer overflowed",
}
PROBE_IN_CONTACT, PROBE_MISSED, EMERGENCY_STOP, MUST_HOME = 4, 5, 10, 11


def error_text(code: int) -> str:
    return f"error {code} ({ERRORS.get(code, 'see $EE on the controller')})"


def alarm_text(code: int) -> str:
    return f"alarm {code} ({ALARMS.get(code, 'see $EA on the controller')})"
