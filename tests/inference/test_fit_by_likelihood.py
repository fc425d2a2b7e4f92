"""The fit by likelihood. Its maximum and its errors are checked by differences of `log_likelihood`."""

import itertools
import json
import math
import pickle
import warnings

import numpy as np
import pytest
import sympy as sp

import hawkes_sym as hs
from hawkes_sym.cli.main import main
from hawkes_sym.hawkes import process_of
from hawkes_sym.inference.likelihood.observations import event_set
from hawkes_sym.inference.likelihood.scoring import score
from hawkes_sym.inference.recordings import recordings_for
from hawkes_sym.intensity.derivatives import Setting
from hawkes_sym.intensity.terms import rate_terms

ONE = hs.Hawkes.exponential("mu", branching="n", beta="beta")
TRUTH = {"mu": 0.8, "n": 0.6, "beta": 2}
ETAS = hs.Hawkes("mu", hs.PowerLaw("K*exp(a*M)", "c", "p"), marks={"M": "exponential(s)"})
ETAS_TRUTH = {"mu": 0.3, "K": 0.25, "a": 1.5, "c": 0.01, "p": 1.3, "s": 0.434}
DOUBLE = hs.Hawkes("mu", hs.Exponential(branching="m", beta="slow") + hs.Exponential(branching="n", beta="fast"))
CYCLE = hs.Hawkes.exponential("mu*(1 + A*sin(2*pi*t/24))", branching="n", beta="beta")


def record(model=ONE, truth=TRUTH, end=600, seed=1):
    return hs.simulate(model.subs(truth), end, seed=seed, start="empty")


def fit(model, events, **options):
    return hs.fit(model, events, method="likelihood", **options)


def doubtful_fit(model, events, **options):
    with pytest.warns(hs.AccuracyWarning):
        return fit(model, events, **options)


def slopes_in_errors(model, events, result, since=None):
    """The gradient and minus the Hessian of the log-likelihood, along the axes of the result's covariance."""
    center, axes = np.array(list(result.values.values())), 0.01 * np.linalg.cholesky(result.covariance).T

    def at(step):
        return hs.log_likelihood(model.subs(dict(zip(result.values, center + step))), events, since=since)

    gradient = np.array([at(axis) - at(-axis) for axis in axes]) / 0.02
    information = np.zeros((len(axes), len(axes)))
    for i, j in itertools.combinations_with_replacement(range(len(axes)), 2):
        u, v = axes[i], axes[j]
        information[i, j] = information[j, i] = (at(u - v) + at(v - u) - at(u + v) - at(-u - v)) / 0.02**2
    return gradient, information


CASES = {
    "exponential": (ONE, TRUTH),
    "decays far apart": (DOUBLE, {"mu": 1, "m": 0.4, "n": 0.3, "slow": 0.1, "fast": 1000}),
    "erlang": (hs.Hawkes("mu", hs.Erlang("n", 4, "1/tau")), {"mu": 1, "n": 0.5, "tau": 0.05}),
    "wave": (hs.Hawkes("mu", "a*exp(-b*t)*(1 + cos(w*t))"), {"mu": 0.5, "a": 0.5, "b": 1, "w": 6}),
    "marks": (ETAS.subs(s=0.434), {name: value for name, value in ETAS_TRUTH.items() if name != "s"}),
    "no integral": (hs.Hawkes("mu", "K*(t + 0.01)^-p"), {"mu": 0.5, "K": 0.05, "p": 0.9}),
    "written": (hs.Hawkes(1, "a*exp(-(t/s)^2)"), {"a": 3, "s": 0.2}),
    "tables": (
        hs.Hawkes(hs.Histogram([0, 300, 600], [1, 2]) * "mu", hs.Tabulated([0, 1, 2], [1, 0.5, 0]) * "h"),
        {"mu": 0.5, "h": 0.5},
    ),
    "cycle": (CYCLE, {"mu": 1, "A": 0.7, "n": 0.3, "beta": 3}),
    "unknown cycle": (hs.Hawkes("mu*(1 + A*sin(w*t + phi))", 0), {"mu": 2, "A": 0.6, "w": 0.3, "phi": 4}),
    "ties": (
        hs.Hawkes.exponential(["mu", "mu/2"], branching=[["n*w", "n*(1 - w)"], ["n", 0.1]], beta=[["b"], ["2*b"]]),
        {"mu": 0.6, "n": 0.5, "w": 0.4, "b": 3},
    ),
}


@pytest.mark.parametrize("name, since", list(zip(CASES, itertools.cycle([20, None]))))
def test_the_fit_is_the_maximum_and_its_errors_are_the_observed_information(name, since):
    model, truth = CASES[name]
    events = record(model, truth)
    result = fit(model, events, since=since)
    assert all(abs(result.values[name] - value) < 3.5 * result.stderr[name] for name, value in truth.items())
    assert result.log_likelihood == pytest.approx(hs.log_likelihood(result.model, events, since=since), abs=1e-7)
    gradient, information = slopes_in_errors(model, events, result, since)
    np.testing.assert_allclose(gradient, 0, atol=1e-3)
    np.testing.assert_allclose(information, np.eye(len(truth)), atol=3e-3)


@pytest.mark.parametrize("unit", [1e-7, 3e8])
@pytest.mark.parametrize("model, truth", [(ONE, TRUTH), (ETAS, ETAS_TRUTH)])
def test_the_unit_of_time_does_not_matter(model, truth, unit):
    events = record(model, truth)
    table = {"time": events.times[0] * unit, **{name: rows[0] for name, rows in events.marks.items()}}
    marks = {name: name for name in events.marks}
    other = fit(model, hs.read_events(table, time="time", marks=marks, begin=0, end=events.end * unit))
    powers = {"mu": 1, "beta": 1, "c": -1}
    scaled = {name: value * unit ** powers.get(name, 0) for name, value in other.values.items()}
    assert scaled == pytest.approx(fit(model, events).values, rel=1e-5)


def test_a_mark_has_a_likelihood_of_its_own():
    events = record(ETAS, ETAS_TRUTH)
    result, (marks,) = fit(ETAS, events), events.marks["M"]
    assert result.values["s"] == pytest.approx(marks.mean(), rel=1e-5)
    assert result.stderr["s"] == pytest.approx(marks.mean() / math.sqrt(len(marks)), rel=1e-3)
    assert result.log_likelihood == pytest.approx(fit(ETAS.subs(s=0.3), events).log_likelihood, abs=1e-7)
    assert result.aic == pytest.approx(10 - 2 * result.log_likelihood)
    assert result.bic == pytest.approx(5 * math.log(len(marks)) - 2 * result.log_likelihood)


def test_the_error_of_a_law_passes_to_the_kernel_that_shares_its_symbol():
    plain = hs.Hawkes.exponential("mu", branching="k*M", beta=2, marks={"M": "exponential(s)"})
    events = record(plain, {"mu": 1, "k": 0.25, "s": 2})
    first, second = fit(plain, events), fit(plain.subs(k="n/s"), events)
    (k, _, s), (k_error, _, s_error) = first.values.values(), first.stderr.values()
    assert second.values["n"] == pytest.approx(k * s, rel=1e-6)
    assert second.stderr["n"] == pytest.approx(math.hypot(k * s_error, s * k_error), rel=1e-5)


def test_a_law_that_is_absent_or_too_heavy_gives_way_to_the_observed_marks():
    model = hs.Hawkes.exponential("mu", branching="k*exp(a*M)", beta=2, marks={"M": "uniform(0, 1)"})
    events = record(model, {"mu": 1, "k": 0.05, "a": 3.5})
    heavy = doubtful_fit(
        hs.Hawkes.exponential("mu", branching="k*exp(a*M)", beta=2, marks={"M": "exponential(s)"}), events
    )
    assert "infinite mean" in heavy.warnings[0]
    assert heavy.values["a"] == pytest.approx(fit(model, events).values["a"])
    (marks,) = events.marks["M"]
    assert heavy.model.spectral_radius == pytest.approx(heavy.values["k"] * np.exp(heavy.values["a"] * marks).mean())
    lawless = fit(hs.Hawkes.exponential("mu", branching="k*M", beta=2, marks={"M": None}), events)
    assert lawless.model.spectral_radius == pytest.approx(lawless.values["k"] * marks.mean())


def test_a_sparse_network_has_its_zeros_on_the_boundary():
    model = hs.Hawkes.symbolic(3)
    truth = {symbol.name: 0 for symbol in model.parameters} | {"beta": 2, "alpha_10": 1, "alpha_21": 1, "alpha_02": 1}
    truth |= {f"mu_{i}": 0.5 for i in range(3)}
    result = doubtful_fit(model, record(model, truth))
    zeros = [name for name, value in result.values.items() if value == 0]
    assert zeros
    assert result.warnings[0].startswith(", ".join(zeros) + ": the fit ends on a boundary")
    assert all(abs(result.values[name] - value) < 3.5 * result.stderr[name] < 1 for name, value in truth.items())


def test_a_real_symbol_may_be_negative():
    model = hs.Hawkes(sp.Symbol("mu", positive=True) + sp.Symbol("A", real=True) * sp.sin(sp.Symbol("t")), 0)
    result = fit(model, record(model, {"mu": 2, "A": -1}))
    assert abs(result.values["A"] + 1) < 3 * result.stderr["A"] < 0.3


@pytest.mark.parametrize("baseline", ["mu*(1 + A*sin(t) + B*cos(t))", "mu + A*sin(t) + B*cos(t)"])
def test_a_baseline_is_kept_from_turning_negative(baseline):
    events = record(hs.Hawkes("m*max(0, 1 + 3*sin(t + 1))", 0), {"m": 1})
    result = doubtful_fit(hs.Hawkes(baseline, 0), events)
    assert "boundary" in result.warnings[0]
    # On the boundary the baseline is m (1 + sin(t + phase)), which has no constraint left.
    touching = doubtful_fit(hs.Hawkes("m*(1 + sin(t + phase))", 0), events)
    assert result.log_likelihood == pytest.approx(touching.log_likelihood, abs=0.02)


@pytest.mark.parametrize("begin", [0, 1.7e9])
def test_a_step_is_placed_without_derivatives(begin):
    model = hs.Hawkes("mu + d*Heaviside(t - t0)", 0)
    (times,) = record(model, {"mu": 0.5, "d": 2, "t0": 410}).times
    result = doubtful_fit(model, hs.read_events([begin + times], begin=begin, end=begin + 600))
    assert "t0: these place a step" in result.warnings[0]
    assert abs(result.values["t0"] - begin - 410) < 3 * result.stderr["t0"] < 20


def test_a_delay_far_beyond_its_decay_keeps_its_integral():
    model = hs.Hawkes(1, "n*b*Heaviside(t - d)*exp(-b*(t - d))")
    process = process_of(model)
    events = event_set(process, recordings_for(process, hs.read_events([[1.0]], end=1000)), None)
    assert score(rate_terms(process), events, Setting({"n": 0.5, "b": 120.0, "d": 277.7})) == pytest.approx(-1000.5)


@pytest.mark.parametrize(
    "message, model, events",
    [
        ("beta: not identified", ONE, lambda: record(truth=TRUTH | {"n": 0})),
        ("n: the fit ends on a boundary", ONE.subs(beta=2), lambda: [np.arange(99) + np.sin(np.arange(99)) / 3 + 1]),
        (
            "p: the fit ends on a boundary",
            hs.Hawkes("mu", hs.PowerLaw("n", 0.01, "p")),
            lambda: record(*CASES["no integral"]),
        ),
        ("reject the model", hs.Hawkes("mu", 0), record),
        ("period of about 24,", ONE, lambda: record(*CASES["cycle"], end=1440)),
        ("give since=", ONE, lambda: [hs.simulate(ONE.subs(TRUTH), 3, seed=seed) for seed in range(300)]),
        ("rounded to steps of 0.1", ONE, lambda: [record().times[0].round(1)]),
    ],
)
def test_a_doubtful_fit_says_why(message, model, events):
    assert message in str(doubtful_fit(model, events()))


def test_only_the_parameters_along_a_flat_direction_lose_their_errors():
    result, plain = doubtful_fit(ONE.subs(n="a*c"), record()), fit(ONE, record())
    assert result.warnings[0].startswith("a, c: not identified")
    expected = {"a": math.inf, "c": math.inf, "mu": plain.stderr["mu"], "beta": plain.stderr["beta"]}
    assert result.stderr == pytest.approx(expected, rel=1e-4)


def in_table(recordings, **options):
    times = [events.times[0] for events in recordings]
    table = {"time": np.concatenate(times), "trial": np.repeat(range(len(times)), list(map(len, times)))}
    return hs.read_events(table, time="time", recording="trial", **options)


def test_spans_that_were_not_given_are_warned_of():
    recordings = [record(end=5, seed=seed) for seed in range(100)]
    assert not fit(ONE, in_table(recordings, begin=0, end=5)).warnings
    assert "begin= and end=" in doubtful_fit(ONE, in_table(recordings)).warnings[0]


def test_clocks_that_start_at_first_events_are_warned_of():
    start, rng = np.datetime64("2024-01-01", "s"), np.random.default_rng(0)
    table = {"time": start + rng.integers(0, 400_000, 60), "user": np.arange(60) % 2}
    with pytest.warns(hs.AccuracyWarning, match="another phase"):
        hs.log_likelihood(CYCLE.subs(CASES["cycle"][1]), hs.read_events(table, recording="user", unit="hour"))


def test_a_law_that_the_marks_contradict_is_warned_of():
    events = record(ETAS, ETAS_TRUTH)
    events.marks["M"][0] = events.marks["M"][0].round(1)
    assert not fit(ETAS.subs(s=0.434), events).warnings
    events.marks["M"][0] += 3
    assert "do not follow its law" in doubtful_fit(ETAS.subs(s=0.434), events).warnings[0]


@pytest.mark.parametrize("law, m, s", [("lognormal(m, s)", -2, 0.5), ("normal(m, s)", 1e6, 0.5)])
def test_the_location_of_a_law_may_be_negative_or_far_from_0(law, m, s):
    model = hs.Hawkes("mu", 0, marks={"M": law})
    events = record(model, {"mu": 1, "m": m, "s": s})
    result, (marks,) = fit(model, events), events.marks["M"]
    normal = np.log(marks) if m < 0 else marks
    error = normal.std() / math.sqrt(len(marks))
    assert result.values["m"] == pytest.approx(normal.mean(), abs=error / 100)
    assert (result.stderr["m"], result.stderr["s"]) == pytest.approx((error, error / math.sqrt(2)), rel=1e-3)


REAL, NEGATIVE = sp.Symbol("m", real=True), sp.Symbol("b", negative=True)


@pytest.mark.parametrize(
    "model, truth, end",
    [
        (hs.Hawkes(sp.exp(REAL), "a*exp(-t/50)"), {"m": -4.6, "a": 0.01}, 50_000),
        (hs.Hawkes(1, 10 * sp.exp(NEGATIVE * sp.Symbol("t"))), {"b": -20}, 200),
        (hs.Hawkes("mu", "a*exp(-b*t)*(1 + cos(w*t))"), {"mu": 0.5, "a": 0.1, "b": 0.2, "w": 20}, 3000),
        (hs.Hawkes(0.5, "a*exp(-(t - d)^2/s^2)"), {"a": 3, "d": 40, "s": 0.1}, 400),
        (hs.Hawkes("mu + a*exp(-(t - d)^2/s^2)", 0), {"mu": 0.5, "a": 10, "d": 700, "s": 3}, 1000),
    ],
    ids=["logarithm", "negative", "fast wave", "narrow delay", "burst"],
)
def test_the_search_reaches_what_no_scan_of_time_scales_steps_on(model, truth, end):
    events = record(model, truth, end)
    assert fit(model, events).log_likelihood > hs.log_likelihood(model.subs(truth), events)


def test_the_fitted_model_takes_the_names_of_the_events():
    up, down = [1.0, 4.0, 4.5], [2.0]
    result = fit(hs.Hawkes(["a", "b"], [[0, 0], [0, 0]]), hs.read_events({"up": up, "down": down}, end=6))
    swapped = hs.read_events({"down": down, "up": up}, end=6)
    assert result.model.names == ("up", "down")
    assert hs.log_likelihood(result.model, swapped) == pytest.approx(result.log_likelihood)


def test_poisson_events_are_forecast_as_such():
    for seed in range(5):
        events = record(truth=TRUTH | {"n": 0}, seed=seed)
        mean = hs.count_cumulant(doubtful_fit(ONE, events).model, 1, start=hs.History(events))(100)
        assert mean == pytest.approx(80, rel=0.2)


def test_a_poor_start_does_no_harm_and_a_good_one_names_the_decays():
    assert fit(ONE, record(), start={"beta": 1e9}).values == pytest.approx(fit(ONE, record()).values)
    result = fit(DOUBLE, record(*CASES["decays far apart"]), start={"slow": 500, "fast": 1})
    assert result.values["slow"] > 1000 * result.values["fast"]


def test_the_result_is_a_table_a_model_and_a_picture(figures):
    events = record()
    result = pickle.loads(pickle.dumps(fit(ONE, events)))
    openings = [line.split()[0] for line in str(result).splitlines()]
    assert openings == ["parameter", "beta", "mu", "n", "log-likelihood", "spectral", "events", "span:"]
    assert f"spectral radius {result.values['n']:.4g}" in str(result)
    assert result.p_value == pytest.approx(hs.residuals(result.model, events).p_value)
    quantiles, rates = result.plot().figure.axes
    assert quantiles.lines[0].get_ydata().max() == pytest.approx(hs.residuals(result.model, events).gaps[0].max())
    assert rates.lines[0].get_ydata()[0] == pytest.approx(result.values["mu"])
    with warnings.catch_warnings(action="ignore"):
        by_cumulants = hs.fit(ONE, events)
    assert vars(by_cumulants)["covariance"].shape == (3, 3)
    assert (by_cumulants.log_likelihood, by_cumulants.aic, by_cumulants.bic) == (None, None, None)


@pytest.mark.parametrize(
    "message, model, options",
    [
        ("did you mean 'likelihood'", ONE, {"method": "likelihod"}),
        ('windows belongs to method="cumulants"', ONE, {"windows": [1]}),
        ('since belongs to method="likelihood"', ONE, {"method": "cumulants", "since": 1}),
        ("mark M.*cumulants", ETAS, {}),
        ("a rate of 0.*since=", ONE.subs(mu=0), {}),
        ("mu = .*negative at t", hs.Hawkes("mu - b*t", 0), {}),
    ],
)
def test_bad_requests_name_their_cause(message, model, options):
    events = record(hs.Hawkes("m*exp(-t/100)", 0), {"m": 2}, end=100)
    with pytest.raises(hs.HawkesError, match=message):
        hs.fit(model, events, **{"method": "likelihood", **options})


def test_the_shell_writes_a_fitted_cycle_that_opens_again(tmp_path, capsys):
    events = record(*CASES["cycle"])
    np.savetxt(tmp_path / "events.csv", events.times[0], header="time")
    (tmp_path / "model.toml").write_text('baseline = "mu*(1 + A*sin(2*pi*t/24))"\nbranching = "n"\nbeta = "beta"')
    files = [str(tmp_path / name) for name in ("events.csv", "model.toml", "fitted.toml")]
    options = ["--method", "likelihood", "--since", "24", "--end", "600", "--format", "json"]
    with pytest.raises(SystemExit, match="0"):
        main(["fit", files[0], "--model", files[1], "-o", files[2], *options])
    report = json.loads(capsys.readouterr().out)
    assert report["log_likelihood"] == pytest.approx(hs.log_likelihood(hs.load_model(files[2]), events, since=24))
