"""What a logbook's columns can stand for."""

from collections.abc import Mapping

from .reading.cells import header_key

LABEL_ROLES = ("vessel", "area", "metier", "trip", "rectangle")
CALENDAR_ROLES = ("year", "quarter", "month", "week", "day")
NUMBER_ROLES = ("catch", "effort", "total_catch", "lat", "lon", "order", "time")
TRIP_ROLES = ("departure_date", "departure_time", "return_date", "return_time")
ROLES = ("date", *CALENDAR_ROLES, *LABEL_ROLES, *NUMBER_ROLES, *TRIP_ROLES)
FACTOR_ROLES = ("year", "quarter", "month", "week", *LABEL_ROLES)
KEY_ROLES = (*CALENDAR_ROLES, *LABEL_ROLES)


def role_or_name(name: str, columns: Mapping[str, str]) -> str:
    """The role that a name stands for, if any, so that `Vessel_No` and `vessel` are one term."""
    if name in ROLES:
        return name
    key = header_key(name)
    for role, column in columns.items():
        if header_key(column) == key:
            return role
    return key if key in ROLES and key not in columns else name
