"""What each kernel of a build or a test runs before its chapter, as ``PYTHONSTARTUP``. It leaves no name behind."""


def _start() -> None:
    import logging
    import runpy
    from pathlib import Path

    runpy.run_path(str(Path(__file__).with_name("outline.py")))["show_beside_figures"]()
    logging.getLogger("sirdlib").setLevel(logging.ERROR)  # or a lack of numba would count as the chapter's output


_start()
del _start
