"""``python -m deaths_alone`` is the ``deaths-alone`` command, for where scripts are not on the path."""

from deaths_alone.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
