"""The errors that a user can mend. The command line prints them without a traceback."""


class HingescreenError(Exception):
    """Base of every error whose message names the input, the cause and the way out."""


class SettingError(HingescreenError, ValueError):
    """A setting is unknown or has a wrong value."""


class InputError(HingescreenError, ValueError):
    """A list, an id or an array is malformed, or the inputs cannot give a result."""


class StructureError(HingescreenError):
    """One input gave no chain. ``reason`` is its entry in the ``skipped`` table."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class NetworkError(HingescreenError):
    """No download server can be reached."""


class FormatError(HingescreenError):
    """A stored file cannot be read."""


class NewerFormatError(FormatError):
    """A stored file was written by a later release, and must be left as it is."""
