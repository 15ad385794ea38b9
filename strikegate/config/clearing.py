"""The `[clearing]` table of the settings."""

from typing import Literal

from msgspec import Struct


class ClearingSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    end_of_day: Literal["scheduled", "operator"] = "scheduled"
    list_series: bool = True
    """List the months and strikes that the rulebook calls for, at each end of day."""
