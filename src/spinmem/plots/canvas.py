"""The style and the files of every figure."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from spinmem.errors import InputError
from spinmem.files.atomic import replacing, write_text
from spinmem.files.text import printable
from spinmem.plots.legends import arrange
from spinmem.plots.page import DESIGN_FONT_SIZE, Page
from spinmem.plots.source_data import source_table

STYLE = Path(__file__).with_name("spinmem.mplstyle")

_DEFAULT_PAGE = Page()
_STYLING = RLock()
"""matplotlib has one set of settings. A second thread would save ours, and restore it for good."""
_GROW_WITH_THE_FONT = {
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.pad": 3.5,
    "ytick.major.pad": 3.5,
}
"""In points on the design page. The style file gives the other sizes in proportion to the font."""
_NO_TIMESTAMP = {"pdf": {"CreationDate": None}, "png": {}, "svg": {"Date": None}}


def image_format(path: str | Path) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _NO_TIMESTAMP:
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf or .svg")
    return suffix


def styled(draw: Callable[[], Figure]) -> Figure:
    """The figure that `draw` makes in the project's style. The user's own is left as it is."""
    with style_for(_DEFAULT_PAGE):
        figure = _printable(draw())
        arrange(figure)
        figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    # Until pyplot has been used, a notebook knows of no way to show a figure.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _printable(figure: Figure) -> Figure:
    for text in figure.findobj(Text):  # A title may quote a file's name.
        text.set_text(printable(text.get_text()))
    return figure


def _png(figure: Figure) -> bytes:
    figure.savefig(image := BytesIO(), format="png", dpi=130)
    return image.getvalue()


def render(draw: Callable[[], Figure], *paths: str | Path, page: Page = _DEFAULT_PAGE) -> None:
    """Call `draw` in the project's style, whatever the user's own, and save it to each path.

    A path that ends in .csv gets the figure's source data.
    """
    tables = [path for path in paths if Path(path).suffix.lower() == ".csv"]
    images = {path: image_format(path) for path in paths if path not in tables}
    with style_for(page):
        figure = _printable(draw())
        for path in tables:
            write_text(path, source_table(figure))
        figure.set_figwidth(page.inches)
        _plain_ticks(figure)
        _lay_out(figure)
        for path, suffix in images.items():
            with replacing(path) as hidden:
                figure.savefig(hidden, format=suffix, metadata=_NO_TIMESTAMP[suffix])


@contextmanager
def style_for(page: Page) -> Iterator[None]:
    scale = page.font_size / DESIGN_FONT_SIZE
    sizes: Any = {name: scale * size for name, size in _GROW_WITH_THE_FONT.items()}
    sizes |= {"font.size": page.font_size, "figure.figsize": (page.inches, 0.75 * page.inches)}
    with _STYLING, matplotlib.style.context(["default", STYLE, sizes]):
        yield


def _lay_out(figure: Figure) -> None:
    """Once for all formats. While a figure has a layout engine, `savefig` draws it twice."""
    figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    arrange(figure)
    matplotlib.rcParams["figure.constrained_layout.use"] = False  # Until the style's context ends.
    figure.set_layout_engine(None)


def _plain_ticks(figure: Figure) -> None:
    """Typesetting each tick as a formula is a fifth of the work. Only a power of ten needs it."""
    for axis in figure.findobj(Axis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_locs(list(axis.get_majorticklocs()))
            formatter.set_useMathText(bool(formatter.get_offset()))
