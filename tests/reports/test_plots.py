import io

import numpy as np

from fracpoly.reports import error_plots, solution_plots


def test_a_large_family_is_thinned_and_gets_a_colour_bar():
    rows = [
        {"alpha": a, "k": k, "tolerance": tolerance, "error_estimate": tolerance}
        for a in np.linspace(0.1, 1, 200)
        for k in (1.0, 2.0)
        for tolerance in (1e-3, 1e-9)
    ]
    family = solution_plots.choose_family(rows, ["alpha", "k"], ["tolerance"])
    chosen = [rows[index] for index in family.indices]
    assert {(row["k"], row["tolerance"]) for row in chosen} == {(1, 1e-9)}
    assert (chosen[0]["alpha"], chosen[-1]["alpha"]) == (1, 0.1)
    assert family.caption == "k = 1; 25 of 200 values"

    t = np.linspace(0, 1, 30)
    curves = [solution_plots.Curve(row, t, {"_y": t ** row["alpha"]}, {}) for row in chosen]
    figure = solution_plots.solution(curves, family, r"Costs $5 and $\nosuchcommand{")
    figure.savefig(io.BytesIO())
    panel, bar = figure.axes
    assert (len(panel.lines), bar.get_ylabel()) == (25, "α")


def test_a_method_keeps_its_colour_and_marker_and_gaps_stay_gaps():
    rows = [
        {"basis": basis, "method": method, "s": s, "error": error}
        for basis in ("chebyshev", "legendre")
        for method in ("horner", "stable")
        for s, error in [(2, 1e-3), (3, None), (4, np.inf)]
    ]
    panel = error_plots.convergence(rows, ["basis", "method", "s"]).axes[0]
    looks = [(line.get_color(), line.get_marker()) for line in panel.lines]
    assert looks[:2] == looks[2:]
    assert looks[0][1] != looks[1][1]
    assert panel.lines[0].get_linestyle() != panel.lines[2].get_linestyle()
    assert panel.get_yscale() == "log"
    assert np.isnan(panel.lines[0].get_ydata()[1:]).all()
