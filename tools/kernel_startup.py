"""What each kernel of a build or a test runs before its chapter, as ``PYTHONSTARTUP``. It leaves no name behind."""


def _start() -> None:
    import gc
    import logging
    import runpy
    from pathlib import Path

    gc.set_threshold(500_000)  # or the libraries' objects are searched for garbage again and again as they load
    runpy.run_path(str(Path(__file__).with_name("outline.py")))["show_beside_figures"]()
    logging.getLogger("sirdlib").setLevel(logging.ERROR)  # or a lack of numba would count as the chapter's output


_start()
del _start
