"""The colours of every chart, for use with or without Matplotlib."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLUE, RED, GREEN, *_, BLACK = COLOURS
GREY, DARK_GREY, GRID_GREY = "#B8BEC4", "#555555", "#E9ECEF"
