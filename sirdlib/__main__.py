"""``python -m sirdlib`` is the ``sirdlib`` command, for where scripts are not on the path."""

from sirdlib.app.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
