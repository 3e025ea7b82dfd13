"""``python -m sirdlib`` is the released name of ``python -m deaths_alone``."""

from pkgutil import resolve_name

if __name__ == "__main__":
    raise SystemExit(resolve_name("sirdlib.cli:main")())
