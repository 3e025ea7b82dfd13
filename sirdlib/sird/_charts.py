"""The chart of one table of an inversion or a projection."""

from sirdlib._chart import Chart
from sirdlib._result import chosen
from sirdlib.errors import unknown_name

# By table: the label of its axis, and the factor that puts it in those units.
AXES = {
    "r0": ("R0", 1),
    "r_effective": ("Effective R", 1),
    "beta": ("Contact rate", 1),
    "infectious": ("% infectious", 100),
    "susceptible": ("% susceptible", 100),
    "ever_infected": ("% ever infected", 100),
    "cumulative": ("Deaths per million", 1),
    "daily": ("Deaths per million a day", 1),
    "smoothed": ("Deaths per million a day, smoothed", 1),
}


def path_chart(result: object, quantity: str, place: object) -> Chart:
    """Return a line for each chosen column of the result's table named ``quantity``."""
    tables = [name for name in AXES if hasattr(result, name)]
    if quantity not in tables:
        raise unknown_name("quantity", quantity, tables)
    label, factor = AXES[quantity]
    level = 1 if quantity in ("r0", "r_effective") else None
    return Chart.of_columns(factor * chosen(getattr(result, quantity), place), label, level)
