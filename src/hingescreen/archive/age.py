"""How old something is, in words."""

import time


def describe_age(moment: float) -> str:
    """The time since ``moment``, in seconds since 1970, such as ``3 days``."""
    seconds = max(time.time() - moment, 0)
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if count := int(seconds // length):
            return f"{count:,} {unit}{'s' * (count > 1)}"
    return "less than a minute"
