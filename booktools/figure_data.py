"""A text summary of the data in a figure, for nbval, which cannot compare images."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from pensionlab.notebook._chart import Chart
from pensionlab.notebook._still import Still

# Values under this are rounding noise, which differs from one processor to the next.
_NOISE = 1e-9
# A tick that names a category, unlike the numbers that Matplotlib places by itself.
_NAME = re.compile(r"^(?!.*mathdefault).*[^\W\d_]", re.DOTALL)


def describe(figure: Figure) -> str:
    """Return one line for each set of axes, and one for each series and set of labels in it."""
    lines = []
    for axes in figure.axes:
        title = axes.get_title("left") or axes.get_title()
        lines.append(f"axes {title!r}: x {axes.get_xlabel()!r}, y {axes.get_ylabel()!r}")
        lines += [f"  {kind}: {_summary(values)}" for kind, values in _series(axes)]
        lines += [f"  {kind}: {words}" for kind, words in _words(axes) if words]
    lines += [f"legend: {_entries(legend)}" for legend in figure.legends]
    if isinstance(figure, Still):
        lines += _settings(figure.chart)
    return "\n".join(lines)


def register() -> None:
    """Make the running notebook show figures as their summaries, in place of images."""
    from IPython import get_ipython

    # A method, because Matplotlib's notebook set-up clears any formatter registered for figures.
    Figure._repr_pretty_ = lambda fig, out, _: out.text(describe(fig))  # type: ignore[attr-defined]
    get_ipython().display_formatter.formatters["image/png"].enabled = False
    Still._repr_mimebundle_ = lambda *_, **__: ({}, {})  # type: ignore[method-assign]


def _settings(chart: Chart) -> Iterator[str]:
    """Yield the sliders, and a number for each curve at each setting, lest one hide among many."""
    for slider in chart.sliders:
        yield f"slider {slider.label!r} from {slider.texts[slider.start]}: {slider.texts}"
    yield f"read-out {chart.format!r}, scales {chart.xscale} and {chart.yscale}"
    for curve in chart.curves:
        yield f"curve {curve.name!r}: {_summary(curve.values)}"
        if (scale := np.abs(curve.values).max()) >= _NOISE:
            means = _tilted(curve.values)
            for row in means.reshape(-1, means.shape[-1]):
                yield "  " + " ".join(f"{_rounded(mean, scale):g}" for mean in row)


def _series(axes: Axes) -> Iterator[tuple[str, ArrayLike]]:
    for line in axes.lines:
        x, y = np.asarray(line.get_xydata()).reshape(-1, 2).T
        yield f"line {_look(line)} x", x
        yield f"line {_look(line)} y", y
    outlines: dict[str, list[np.ndarray]] = {}
    for patch in axes.patches:
        corners = patch.get_patch_transform().transform(patch.get_path().vertices)
        outlines.setdefault(f"shapes {_look(patch)}", []).append(corners)
    for number, collection in enumerate(axes.collections):
        if (colours := collection.get_array()) is not None:
            yield "colours", colours
        outlines[f"collection {number} {_look(collection)}"] = [
            np.asarray(collection.get_offsets()),
            *(np.asarray(path.vertices) for path in collection.get_paths()),
        ]
    for kind, parts in outlines.items():
        x, y = np.concatenate(parts).T
        yield f"{kind} x", x
        yield f"{kind} y", y
    for image in axes.images:
        yield "image", np.ma.asarray(image.get_array())


def _words(axes: Axes) -> Iterator[tuple[str, list[str]]]:
    """Yield whatever tells a reader which series is which."""
    if (legend := axes.get_legend()) is not None:
        yield "legend", _entries(legend)
    yield "texts", [text.get_text() for text in axes.texts if text.get_text()]
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        labels = [label.get_text() for label in axis.get_ticklabels()]
        yield f"{name} names", [text for text in labels if _NAME.search(text)]


def _entries(legend: Legend) -> list[str]:
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return [f"{text.get_text()} = {_look(handle)}" for text, handle in pairs]


def _look(artist: Any) -> str:
    """Return the colour and dashes by which a reader matches a series with its legend entry."""
    if isinstance(artist, Line2D):
        marks = [str(mark) for mark in (artist.get_linestyle(), artist.get_marker())]
        return " ".join([to_hex(artist.get_color()), *(m for m in marks if m != "None")])
    if artist is None or getattr(artist, "get_array", lambda: None)() is not None:
        return "by value"
    colours = [*to_rgba_array(artist.get_facecolor()), *to_rgba_array(artist.get_edgecolor())]
    return next((to_hex(colour) for colour in colours if colour[3] > 0), "clear")


def _summary(values: ArrayLike) -> str:
    data: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()
    data = data[np.isfinite(data)]
    if not data.size:
        return "empty"
    scale = np.abs(data).max()
    if scale < _NOISE:
        return f"{data.size} values, all zero"
    low, high, mean, tilted = (
        _rounded(x, scale) for x in (data.min(), data.max(), data.mean(), _tilted(data))
    )
    return f"{data.size} values from {low:g} to {high:g}, mean {mean:g}, tilted mean {tilted:g}"


def _tilted(data: np.ndarray) -> Any:
    """Return a mean along the last axis that changes when values change places."""
    return np.average(data, axis=-1, weights=np.arange(1, data.shape[-1] + 1))


def _rounded(value: float, scale: float) -> float:
    # The small offsets keep round numbers, which plots are full of, away from rounding ties.
    digits = 3 - int(np.floor(np.log10(scale) + 1e-6))
    return round(float(value + 1.234e-7 * scale), digits) + 0.0
