"""The ``sirdlib`` command: where it starts. ``commands`` has the flags and the work."""

import atexit
import gc
from collections.abc import Sequence

OBJECTS_BETWEEN_COLLECTIONS = 500_000  # more than the libraries make as they load


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the one that started this process, and return its exit status."""
    if argv is None:
        # Most of a short run is loading libraries, whose objects the garbage collector would search again and
        # again, and once more on the way out.
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    from sirdlib.app.commands import run_command

    return run_command(argv)
