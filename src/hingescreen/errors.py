"""The errors that a user can correct. The command line prints them without a traceback."""

from pathlib import Path


class HingescreenError(Exception):
    """The base of every error that you can correct.

    Its message names the input, the cause and what to do about it.

    >>> import hingescreen
    >>> try:
    ...     hingescreen.load_chain("example/3hsy.pdb.gz:Z")
    ... except hingescreen.HingescreenError as error:
    ...     print(error)
    example/3hsy.pdb.gz:Z: 3hsy has no chain 'Z'. Its protein chains are: A, B.
    """


class SettingError(HingescreenError, ValueError):
    """A setting is unknown or has an invalid value."""


class InputError(HingescreenError, ValueError):
    """A list, an id or an array is malformed, or the inputs cannot give a result."""


class StructureError(HingescreenError):
    """One input gave no chain. ``reason`` and ``detail`` become its row in ``skipped``."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class NetworkError(HingescreenError):
    """No download server can be reached."""


class StoppedError(HingescreenError):
    """A run was stopped by a signal. ``status`` is the exit status that shells give for it."""

    def __init__(self, signal: int) -> None:
        super().__init__("Stopped. The same command goes on from here.")
        self.status = 128 + signal


class FormatError(HingescreenError):
    """A stored file, such as a table or a part of the chain store, cannot be read."""


class NewerFormatError(FormatError):
    """A stored file was written by a later release, and must not be overwritten."""


class DamagedError(FormatError):
    """A file that a job wrote has since been truncated or corrupted."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged: {cause}")
        self.path = path
