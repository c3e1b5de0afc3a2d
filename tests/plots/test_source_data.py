"""The table holds what is plotted, under names that a reader understands."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from plots.drawings import OTHERS, PAPER, drawing, stored, table

from spinmem.errors import SpinmemError
from spinmem.plots import sweep
from spinmem.plots.layout import panels
from spinmem.plots.naming import DECORATION, keep_grid
from spinmem.plots.page import Page
from spinmem.plots.plain_text import literal, plain
from spinmem.plots.run import figure as device

COLUMNS = ["panel", "series", "x", "y", "y_error", "x_label", "y_label"]


def column(rows, name, panel, series):
    own = [row for row in rows if (row["panel"], row["series"]) == (panel, series)]
    return [float(row[name] or "nan") for row in own]


def of_one_panel(plot, folder):
    """The series, x, y, y_error and z of what `plot` draws."""

    def draw():
        figure, (axes,) = panels("a", 2)
        axes.set(xlabel="time", ylabel="height")
        plot(axes)
        return figure

    names = ("series", "x", "y", "y_error", "z")
    return [tuple(row[name] for name in names if row.get(name)) for row in table(draw, folder)]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAPER + OTHERS if name != "fig1"])
def test_every_series_has_a_plain_name_of_its_own(name, tmp_path):
    rows = table(drawing(name), tmp_path)
    assert list(rows[0]) == COLUMNS + ["z"] * (name in ("multi_mode", "sweep"))
    for text in {row[key] for row in rows for key in ("series", "x_label", "y_label")}:
        assert text
        assert not re.search(r"[\\${}#\n]|^_", text)
    assert rows == table(drawing(name), tmp_path, page=Page(width="8.6 cm", font_size=11))


def test_a_sketch_has_only_the_header(tmp_path):
    assert table(drawing("fig1"), tmp_path) == []
    assert (tmp_path / "figure.csv").read_text("utf-8") == ",".join(COLUMNS) + "\n"


def test_curves_and_insets_hold_every_digit_of_the_dataset(tmp_path):
    rows, data = table(drawing("fig3"), tmp_path), stored("swap_gain")
    assert column(rows, "x", "a", "simulation") == data.coupling_ratio.values.tolist()
    assert column(rows, "y", "a", "simulation") == (1 - data.coupling_gain).values.tolist()
    assert column(rows, "y", "c", "simulation") == data.leakage_gain.values.tolist()
    stored_phase, target, difference = (
        np.array(column(rows, "y", "d", name))
        for name in ("after storage", "target: time-reversed swap", "inset: after storage")
    )
    np.testing.assert_array_equal(difference, stored_phase - target)
    assert (rows[0]["x_label"], rows[0]["y_label"]) == ("coupling g_ens / Γ", "gain deficit 1 − G")
    assert {row["y_error"] for row in rows} == {""}


def test_a_map_holds_the_points_of_an_uneven_sweep(tmp_path):
    data = stored("sweep")
    x, y = data.efficiency.dims
    data = data.assign_coords({x: data[x].copy(data=0.1 + np.arange(data.sizes[x]) ** 2)})
    rows = table(lambda: sweep.draw(data), tmp_path)
    cells = data.efficiency.sortby([x, y]).transpose(y, x).to_dataframe().reset_index()
    for name, key in (("x", x), ("y", y), ("z", "efficiency")):
        np.testing.assert_array_equal(column(rows, name, "b", "efficiency"), cells[key])
    assert {(row["x_label"].split()[0], row["y_label"].split()[0]) for row in rows} == {(x, y)}


def test_a_map_holds_values_below_its_colours(tmp_path):
    rows, talk = table(drawing("multi_mode"), tmp_path), stored("multi_mode").rabi_cross_talk
    found = column(rows, "z", "c", "output amplitude per unit of input")
    assert found == talk.isel(rabi=-1).values.ravel().tolist()


def test_error_bars_and_a_users_words(tmp_path):
    other, key = stored("sweep").efficiency.dims
    data = stored("sweep").isel({key: [-2, -1], other: [-1]})
    words = np.array(["=1+1", 'a$b$, "c"'], object)
    data = data.assign_coords({key: (key, words, {"units": "1", "scale": "linear"})})
    rows = table(lambda: sweep.draw(data), tmp_path)
    assert [row["x"] for row in rows[:2]] == ["'=1+1", 'a$b$, "c"']
    assert column(rows, "y", "b", "efficiency") == data.efficiency.values.ravel().tolist()
    errors = column(rows, "y_error", "b", "efficiency")
    np.testing.assert_allclose(errors, data.efficiency_error.values.ravel(), rtol=0, atol=2e-16)


def test_a_run_has_true_times_where_waits_are_cut_and_names_its_bars(tmp_path):
    run = stored("device").drop_vars(["skip_start", "skip_end"])
    end = float(run.part_end[-1])
    run = run.assign(skip_start=("cut", [0.4 * end]), skip_end=("cut", [0.6 * end]))
    rows = table(lambda: device.draw(run), tmp_path)
    for panel, series in (("c", "signal in the cavity"), ("d", "polarization")):
        times = np.array(column(rows, "x", panel, series))
        np.testing.assert_allclose(times / times[-1], run.time / run.time[-1])
    assert len({row["x_label"] for row in rows if row["panel"] in "abcd"}) == 1
    bars = [row for row in rows if row["panel"] == "j"]
    assert [row["x"] for row in bars] == [cause.replace("_", " ") for cause in run.cause.values]
    assert [float(row["y"]) for row in bars] == run.loss_budget.values.tolist()
    errors = [float(row["y_error"]) for row in bars]
    np.testing.assert_allclose(errors, run.loss_budget_error, rtol=0, atol=2e-16)


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (lambda a: a.plot([1, 2, 3], [4, np.nan, 6]), ["height 1.0 4.0", "height 3.0 6.0"]),
        (lambda a: a.plot([1], [2], [3], [4], label="s"), ["s 1.0 2.0", "s #2 3.0 4.0"]),
        (lambda a: a.errorbar([1, 2], [0.3, np.nan], 0.1, capsize=2), ["height 1.0 0.3 0.1"]),
        (lambda a: a.scatter([1], [2], c=[3], label="s"), ["s 1.0 2.0 3.0"]),
        (lambda a: a.bar([0.3], [2], bottom=5, yerr=0.1, label="s"), ["s 0.3 2.0 0.1"]),
        (lambda a: a.barh(["left"], [2], xerr=0.1, label="s"), ["s left 2.0 0.1"]),
        (lambda a: a.stairs([5], [0, 1], label="s"), ["s 0.0 5.0", "s 1.0 5.0"]),
        (lambda a: a.hlines(2, 0, 1, label="s"), ["s 0.0 2.0", "s 1.0 2.0"]),
        (lambda a: a.fill_between([0, 1], [2, 3], label="s"), ["s 0.0 2.0", "s 1.0 3.0"]),
        (
            lambda a: a.fill_between([0], [2], [1], label="s"),
            ["s, lower edge 0.0 1.0", "s, upper edge 0.0 2.0"],
        ),
        (lambda a: a.imshow([[5], [6]], label="s"), ["s 0.0 0.0 5.0", "s 0.0 1.0 6.0"]),
        (lambda a: a.pcolormesh([0, 2], [0, 1], [[7]], label="s"), ["s 1.0 0.5 7.0"]),
        (lambda a: a.twinx().plot(1, 2, label="s"), ["s 1.0 2.0"]),
        (lambda a: a.inset_axes((0, 0, 0.5, 0.5)).plot(1, 2), ["inset: height 1.0 2.0"]),
        (lambda a: a.axhline(3, label="level"), ["level 3.0"]),
        (lambda a: (a.axhline(3), a.axvline(1), a.axvspan(0, 1), a.text(0.5, 3, "s")), []),
        (lambda a: a.plot([0, 1], [0, 1], transform=a.transAxes, label="s"), []),
        (lambda a: a.add_patch(Circle((0, 0), label=DECORATION)), []),
    ],
)
def test_each_kind_of_artist(plot, expected, tmp_path):
    assert [" ".join(row) for row in of_one_panel(plot, tmp_path)] == expected


def test_contours_give_their_grid(tmp_path):
    grid = [0, 1], [2, 3], [[4, 5], [6, 7]]
    rows = of_one_panel(lambda axes: keep_grid(axes.contour(*grid), *grid), tmp_path)
    assert [[float(cell) for cell in row[1:]] for row in rows[1:3]] == [[1, 2, 5], [0, 3, 6]]


@pytest.mark.parametrize(
    "plot",
    [
        lambda axes: axes.add_patch(Circle((0, 0))),
        lambda axes: axes.contour([[0, 1], [2, 3]]),
        lambda axes: axes.quiver([0], [0], [1], [1]),
        lambda axes: axes.hexbin([0, 1], [0, 1]),
        lambda axes: axes.stem([1, 2]),
        lambda axes: axes.imshow(np.zeros((2, 2, 3))),
        lambda axes: axes.fill_betweenx([0, 1], [2, 3]),
        lambda axes: axes.errorbar(0, 0, 1, 1),
        lambda axes: axes.errorbar([0], [0], [[1], [2]]),
    ],
)
def test_data_that_cannot_be_read_is_an_error(plot, tmp_path):
    with pytest.raises(SpinmemError, match="the source data cannot be read from"):
        of_one_panel(plot, tmp_path)
    assert not list(tmp_path.iterdir())


def test_panels_without_letters_get_them_in_order(tmp_path):
    def draw():
        figure = Figure()
        for axes in figure.subplots(27):
            axes.plot(1, 2)
        figure.set_layout_engine("none")
        return figure

    assert [row["panel"] for row in table(draw, tmp_path)][-3:] == ["y", "z", "aa"]


@pytest.mark.parametrize(
    ("label", "text"),
    [
        (r"rate $\kappa_\mathrm{i}^2 = 3\,w$", "rate κ_i² = 3 w"),
        (r"$\langle \hat{a} \rangle / \sqrt{N + 1}$", "⟨â⟩ / √(N + 1)"),
        (r"$\frac{1}{2} \exp(x) e^{-x}$", "1/2 exp(x) e^(−x)"),
        ("two\nlines for 5 $", "two lines for 5 $"),
        (literal(r"$\alpha$"), r"$\alpha$"),
    ],
)
def test_formulas_become_plain_text(label, text):
    assert plain(label) == text
