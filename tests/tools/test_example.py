from deaths_alone import EXAMPLE
from tools.example import example


def test_the_script_makes_the_example_that_is_shipped():
    assert example() == EXAMPLE.read_text(encoding="utf-8")
