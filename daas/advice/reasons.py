"""Why the advice is what it is. The value is `reason_code`; `text` is the English `reason`."""

from enum import StrEnum


class Reason(StrEnum):
    text: str

    def __new__(cls, code: str, text: str = "") -> "Reason":
        reason = str.__new__(cls, code)
        reason._value_, reason.text = code, text
        return reason

    # There is no advice: the mode is `none`.
    NO_SPEED = "no_speed", "no speed signal"
    SPEED_STALE = "speed_stale", "the speed signal is stale"
    PERMITTED_SPEED_STALE = "permitted_speed_stale", "the permitted speed signal is stale"
    POSITION_UNKNOWN = "position_unknown", "the position is not known"
    POSITION_UNCERTAIN = "position_uncertain", "the position is too uncertain"
    EMERGENCY_BRAKE = "emergency_brake", "the emergency brake is applied"
    ROLLING_BACK = "rolling_back", "the train is rolling back"
    NO_TRIP = "no_trip", "no trip runs from here"
    NO_JOURNEY = "no_journey", "traffic control has sent no journey yet"
    NO_PLAN = "no_plan", "the train cannot run this haul"
    SHADOW = "shadow", "shadow mode: advice is recorded, not shown"

    # The train stands, or should.
    DOORS_OPEN = "doors_open", "the doors are open"
    AWAITING_DEPARTURE = "awaiting_departure", "waiting for the departure time"
    END_OF_TRIP = "end_of_trip", "the trip has ended"

    # What shapes the advice.
    LIMIT = "limit", "speed limit"
    RESTRICTION = "restriction", "temporary restriction"
    PERMITTED_SPEED = "permitted_speed", "permitted speed of the train protection"
    SIGNAL = "signal", "red signal ahead: obey the lineside signals"
    SIGNAL_APPROACH = "signal_approach", "easing for a red signal: obey the lineside signals"
    NEUTRAL_SECTION = "neutral_section", "neutral section: no power"
    MOMENTUM = "momentum", "keeping momentum for the line ahead"
    OVERRUN = "overrun", "the train is past the stop"
    WHEEL_SLIP = "wheel_slip", "the wheels slip or slide"
    LOW_ADHESION = "low_adhesion", "low adhesion"
    LATE = "late", "running late: the arrival time cannot be met"
    WINDOW_MISSED = "window_missed", "the next passing time cannot be met"
    SOLVER_FAILED = "solver_failed", "the planner failed: a plain safe run is advised"
    EARLY = "early", "running early: there is more time than the haul can use"
