"""Read back what a figure shows."""

import numpy as np


def legend_of(axes):
    (legend,) = axes.figure.legends or [axes.get_legend()]
    return [text.get_text() for text in legend.get_texts()]


def lines(axes):
    return {line.get_label(): np.array(line.get_data(), float) for line in axes.lines}
