import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from benchmarks.sampler import PlainModel, RidgeCoordinates
from sirdlib import ConvergenceWarning, Deaths, InputError, johndrow
from sirdlib.johndrow import Model, Prior, diagnostics, kernel, sampler
from sirdlib.johndrow.model_setup import prepare
from sirdlib.johndrow.posterior import average_over_delta, interval
from sirdlib.studies import comparison
from sirdlib.studies import johndrow as study
from tests.helpers import from_daily

PEOPLE, ORDER = 2e7, "2020-03-18"
TRUTH = {"t0": 35, "r0": 3.3, "infectious_days": 8, "phi": 0.4, "eta": 1.6}
prior_draws = st.tuples(st.floats(1, 70), st.floats(1.001, 4), st.floats(1, 15), st.floats(0.2, 0.9), st.floats(1, 4))


@pytest.fixture(scope="module")
def epidemic():
    return johndrow.simulate(PEOPLE, **TRUTH, seed=3)


@pytest.fixture(scope="module")
def deaths(epidemic):
    return Deaths.of("Simulated", epidemic.deaths.cumsum(), PEOPLE)


@pytest.fixture(scope="module")
def posterior(deaths):
    return johndrow.fit(deaths, ORDER, study.MODEL, progress=False)


def test_the_delays_match_a_simulation_of_the_papers_recipe():
    random = np.random.default_rng(0)
    onset = random.poisson(random.gamma(5.5, 1 / 1.1, 400_000))
    later = {johndrow.paper_delay: (27.75 + 0 * onset, 1.5), johndrow.alternative_delay: (onset - 5 + 27.75, 1.8)}
    for delay, (shape, rate) in later.items():
        counts = np.bincount(onset + random.poisson(random.gamma(shape, 1 / rate)))[: len(delay())]
        np.testing.assert_allclose(delay(), counts / counts.sum(), atol=1.5e-3)
    assert len(johndrow.paper_delay()) == 40


@given(prior_draws)
@example((1, 4, 1, 0.9, 4))  # the fastest growth and removal
@example((69.5, 4, 1, 0.2, 4))
@example((70, 4, 1, 0.9, 1))
@example((1, 4, 15, 0.9, 1))
@example((1, 1.3, 1, 0.2, 4))
def test_the_integrator_agrees_with_solve_ivp(x):
    t0, r0, days, phi, eta = x
    state, s = [np.log1p(-1 / PEOPLE), -np.log(PEOPLE)], []
    for start, end, beta, gamma in [(t0, 78, r0 / days, 1 / days), (78, 121, phi * r0 / days, eta / days)]:
        solution = solve_ivp(
            lambda _, y, beta=beta, gamma=gamma: [-beta * np.exp(y[1]), beta * np.exp(y[0]) - gamma],
            (start, end),
            state,
            "DOP853",
            dense_output=True,
            rtol=1e-12,
            atol=1e-18,
            max_step=0.5,
        )
        state = solution.y[:, -1]
        s.append(solution.sol(np.maximum(np.arange(79) if end == 78 else np.arange(79, 122), t0))[0])
    expected = -np.diff(np.expm1(np.concatenate(s)))
    ours = kernel.infections(np.array(x, dtype=float), PEOPLE, np.array([78.0]), 122)[1:]
    np.testing.assert_allclose(PEOPLE * ours, PEOPLE * expected, rtol=1e-4, atol=1e-4)


@given(st.lists(prior_draws, min_size=2, max_size=20))
def test_an_epidemic_is_the_same_whatever_is_integrated_beside_it(rows):
    xs, changes = np.array(rows), np.array([60.0])
    alone = [kernel.infections(x, PEOPLE, changes, 122) for x in xs]
    np.testing.assert_allclose(kernel.infections_by_row(xs, PEOPLE, changes, 122), alone, rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("chains", [2, 5, kernel.BATCH + 1])
def test_looking_ahead_gives_the_walks_of_plain_metropolis(posterior, chains):
    problem, random = posterior.setup.problem, np.random.default_rng(0)
    points = np.array([kernel.to_ridge(x, problem.changes) for x in posterior.chains[0]])
    jumps = random.multivariate_normal(np.zeros(5), np.cov(points.T), (200, chains))
    log_uniforms, starts = -random.standard_exponential((200, chains)), points[:chains]
    expected, ends = np.zeros((200, chains), bool), starts.copy()
    for step, chain in np.ndindex(expected.shape):
        proposal = ends[chain] + jumps[step, chain]
        rise = kernel.log_posterior(proposal, problem, 2.0) - kernel.log_posterior(ends[chain], problem, 2.0)
        if rise > log_uniforms[step, chain]:
            expected[step, chain], ends[chain] = True, proposal
    densities = np.array([kernel.log_posterior(z, problem, 2.0) for z in starts])
    taken = kernel.metropolis(starts, densities, jumps, log_uniforms, problem, 2.0)
    assert 0.1 < expected.mean() < 0.9
    np.testing.assert_array_equal(taken, expected)
    np.testing.assert_array_equal(starts, ends)


@given(prior_draws, st.floats(0.2, 0.9), st.floats(1, 4))
def test_ridge_coordinates_invert_and_their_jacobian_is_right(first, phi, eta):
    x, changes = np.array([*first, phi, eta]), np.array([78.0, 95.0])
    z = kernel.to_ridge(x, changes)
    np.testing.assert_allclose(kernel.from_ridge(z, changes), x, rtol=1e-8)
    slopes = [(kernel.to_ridge(x + h, changes) - kernel.to_ridge(x - h, changes)) / 2e-6 for h in 1e-6 * np.eye(7)]
    assert -np.linalg.slogdet(slopes)[1] == pytest.approx(kernel.log_jacobian(z, 2), abs=1e-3)


@pytest.mark.parametrize("interventions", [[ORDER], [ORDER, "2020-04-05"]])
def test_the_samplers_density_is_the_likelihood_times_the_numerical_jacobian(deaths, interventions):
    problem = prepare(deaths, interventions, study.MODEL).problem
    x = np.array([35, 3.3, 8, 0.4, 1.6, 0.5, 2])[: len(problem.low)]
    z, steps = kernel.to_ridge(x, problem.changes), 1e-6 * np.eye(len(x))
    slopes = [
        (kernel.from_ridge(z + h, problem.changes) - kernel.from_ridge(z - h, problem.changes)) / 2e-6 for h in steps
    ]
    expected = kernel.log_likelihood(x, problem) / 2 + np.linalg.slogdet(slopes)[1]
    assert kernel.log_posterior(z, problem, 2.0) == pytest.approx(expected, abs=1e-4)
    x[kernel.R0] = 4.01
    assert kernel.log_posterior(kernel.to_ridge(x, problem.changes), problem, 1.0) == -np.inf


@pytest.mark.parametrize("overdispersed", [False, True])
def test_the_likelihood_agrees_with_scipy(deaths, overdispersed):
    problem = prepare(deaths, ORDER, Model(overdispersed=overdispersed, prior=study.MODEL.prior)).problem
    ours, expected = [], []
    for r0, size in [(3.3, 5), (3.2, 40)]:
        x = np.array([35, r0, 8, 0.4, 1.6, np.log(size)][: 5 + overdispersed])
        means = kernel.expected_deaths(x, problem, 122)[40:]
        law = stats.nbinom(size, size / (size + means)) if overdispersed else stats.poisson(means)
        ours.append(kernel.log_likelihood(x, problem))
        expected.append(law.logpmf(problem.deaths[40:]).sum())
    assert ours[0] - ours[1] == pytest.approx(expected[0] - expected[1], abs=1e-4)


def test_the_benchmarks_plain_sampler_has_our_posterior(posterior):
    problem, xs = posterior.setup.problem, posterior.chains[0, ::100]
    model, ridge = PlainModel(problem), RidgeCoordinates(problem.changes)
    zs = ridge.to_point(xs)
    plain = model.log_likelihood(ridge.to_parameters(zs)) + ridge.log_jacobian(xs)
    np.testing.assert_allclose(plain, [kernel.log_posterior(z, problem, 1.0) for z in zs], rtol=0, atol=0.5)


def test_known_parameters_are_recovered(posterior, epidemic):
    summary = posterior.summary()
    truth = pd.Series(TRUTH | epidemic.iloc[-1][["r_effective", "ever_infected"]].to_dict())
    assert posterior.converged
    assert truth.between(summary.low, summary.high).all()
    assert summary["mean"].ever_infected == pytest.approx(truth.ever_infected, rel=0.05)
    assert posterior.path("r_effective")["mean"].iloc[-1] == pytest.approx(summary["mean"].r_effective)


def test_predictive_bands_cover_and_the_undercount_scales(posterior, epidemic):
    band = posterior.predict(13)
    assert band.index[-1] == pd.Timestamp("2020-05-13")
    assert epidemic.deaths[-45:].between(band.low[-58:-13], band.high[-58:-13]).mean() > 0.85
    undercount = posterior.undercount(epidemic.ever_infected * PEOPLE / 8)
    assert undercount["mean"].iloc[-1] == pytest.approx(8, rel=0.05)


def test_maximum_likelihood_fits_noiseless_deaths_and_its_bootstrap_spreads(epidemic):
    exact = Deaths.of("Exact", epidemic.expected_deaths.cumsum().round(4), PEOPLE)
    fits = johndrow.maximum_likelihood(exact, ORDER, study.MODEL, bootstrap=10)
    growth = (fits.phi * fits.r0 - fits.eta) / fits.infectious_days
    assert growth["estimate"] == pytest.approx((0.4 * 3.3 - 1.6) / 8, abs=1e-3)
    assert 1e-4 < growth.std() < 1e-2


def test_a_bare_series_and_a_change_on_the_last_day_are_refused():
    daily = pd.Series(5, pd.date_range("2020-03-01", "2020-04-30"))
    with pytest.raises(InputError, match="must be of type Deaths"):
        johndrow.fit(daily, "2020-03-18")
    with pytest.raises(InputError, match="before the last day"):
        johndrow.fit(Deaths.of("A", daily.cumsum(), 1e6), "2020-04-30")


def test_two_change_points_and_overdispersion_are_recovered():
    x, changes = np.array([30, 3.3, 8, 0.7, 1.2, 0.3, 1.6]), np.array([70.0, 90.0])
    new = PEOPLE * kernel.infections(x, PEOPLE, changes, 152)
    means = 0.01 * np.convolve(new, johndrow.paper_delay())[1:152]
    deaths = from_daily(np.random.default_rng(1).negative_binomial(20, 20 / (20 + means)), PEOPLE, start="2020-01-01")
    model = Model(overdispersed=True, prior=study.MODEL.prior)
    fit = johndrow.fit(deaths, ["2020-03-10", "2020-03-30"], model, progress=False)
    summary, band = fit.summary(), fit.predict()["2020-04-01":]
    assert 0.85 < deaths.daily.Somewhere[band.index].between(band.low, band.high).mean() <= 1
    assert ((band.high - band.low) > 1.3 * 3.92 * np.sqrt(band["mean"])).mean() > 0.5  # wider than a Poisson's
    assert summary.low.log_size < np.log(20) < summary.high.log_size
    assert summary.low.r_effective < 3.3 * 0.3 / 1.6 * (1 - new.sum() / PEOPLE) < summary.high.r_effective


@pytest.mark.parametrize("most_threaded", [2, 1], ids=["threads", "processes"])
def test_a_seed_fixes_the_draws_in_any_worker(deaths, posterior, most_threaded, monkeypatch):
    monkeypatch.setattr(sampler, "MOST_THREADED_FITS", most_threaded)
    job, filters = {"deaths": deaths, "interventions": ORDER, "model": study.MODEL}, list(warnings.filters)
    many = johndrow.fit_many({"same": job, "next": job}, n_jobs=2, progress=False)
    np.testing.assert_array_equal(many["same"].chains, posterior.chains)
    assert not np.array_equal(many["next"].chains, posterior.chains)
    assert warnings.filters == filters


def test_a_short_run_says_that_it_has_not_converged(deaths, capsys):
    with pytest.warns(ConvergenceWarning, match="Simulated has not converged"):
        short = johndrow.fit(deaths, ORDER, steps=50, max_steps=50)
    assert "NOT CONVERGED" in repr(short)
    assert "100%" in capsys.readouterr().err


def test_arviz_accepts_the_draws_and_agrees(posterior):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    assert float(arviz.ess(posterior.draws)["r0"]) == pytest.approx(posterior.convergence.ess_bulk.r0, rel=0.01)


def test_gelman_rubin_sees_a_chain_that_stands_apart():
    draws = np.random.default_rng(0).normal(size=(5, 2000, 2))
    assert diagnostics.multivariate_gelman_rubin(draws) == pytest.approx(1, abs=0.005)
    draws[0, :, 0] += 1
    table = diagnostics.gelman_rubin(draws, ["apart", "mixed"])
    assert table.upper.apart > table.estimate.apart > np.sqrt(1 + 1.2 * 0.18) > 1.005 > table.upper.mixed
    assert diagnostics.multivariate_gelman_rubin(draws) == pytest.approx(np.sqrt(1 + 1.2 * 0.2), abs=0.02)


def test_gelman_rubins_upper_limit_is_passed_by_one_set_of_mixed_chains_in_forty():
    """The limit exceeds the estimate by the factor that B / W exceeds in 2.5% of such sets."""
    n, draws = 50, np.random.default_rng(0).normal(size=(4, 50, 20_000))
    ratio = n * draws.mean(axis=1).var(axis=0, ddof=1) / draws.var(axis=1, ddof=1).mean(axis=0)
    table = diagnostics.gelman_rubin(draws, range(20_000))
    factor = ((table.upper / table.estimate) ** 2 * (n - 1 + 1.25 * ratio) - (n - 1)) / (1.25 * ratio)
    assert (ratio > factor).mean() == pytest.approx(0.025, abs=0.005)


def test_an_interval_holds_95_percent_of_the_draws():
    assert interval(pd.DataFrame({"x": np.arange(1, 1001)})).loc["x"].tolist() == [500.5, 25, 975]


def test_the_simulated_infectious_follow_the_sir_equations_across_the_intervention(epidemic):
    infectious, order = epidemic.infectious, pd.Timestamp(ORDER)
    days = infectious["2020-02-15":].index
    gamma = np.where(days > order, 1.6, 1) / 8
    removed = gamma * (infectious + infectious.shift())[days] / 2
    np.testing.assert_allclose((epidemic.infections / PEOPLE - infectious.diff())[days], removed, rtol=0.01)
    r0 = epidemic.r_effective / epidemic.susceptible
    assert r0["2020-03-17":ORDER].tolist() == pytest.approx([3.3, 3.3 * 0.4 / 1.6])


def test_a_delay_may_be_a_list():
    run = johndrow.simulate(PEOPLE, model=Model(delay=[0.5, 0.5]))
    np.testing.assert_allclose(run.expected_deaths[1:], 0.01 * run.infections.rolling(2).mean()[1:])


def test_averaging_weights_each_death_rate_by_its_prior(deaths, posterior):
    other = johndrow.fit(deaths, ORDER, Model(0.008, prior=study.MODEL.prior), progress=False)
    weights = stats.gamma.pdf([0.01, 0.008], 30, scale=1 / 3000)
    expected = np.average([fit.samples.ever_infected.mean() for fit in (posterior, other)], weights=weights)
    assert average_over_delta([posterior, other])["mean"].ever_infected == pytest.approx(expected)


@pytest.mark.parametrize(
    ("counts", "date", "message"),
    [
        ([0, 2, 3, -1, 4] * 6, "2020-03-10", "negative daily deaths on 2020-03-04"),
        ([0] * 30, "2020-03-10", "no daily deaths"),
        ([1] * 30, "2020-06-01", "2020-06-01 is outside the data"),
        ([1] * 30, "2019-06-01", "outside the data"),
        ([1] * 30, "soon", "not a date"),
        ([1] * 30, [], "at least one"),
    ],
)
def test_unusable_input_is_named(counts, date, message):
    with pytest.raises(InputError, match=message):
        johndrow.fit(from_daily(counts), date)


def test_impossible_assumptions_are_named():
    with pytest.raises(InputError, match="sum to one"):
        Model(delay=np.ones(3))
    with pytest.raises(InputError, match="greatest r0"):
        Prior(r0=(3, 2))


def test_the_sird_delay_has_the_models_mean_less_its_cut_tail():
    delay = comparison.sird_delay()
    assert 14.4 < np.arange(len(delay)) @ delay < 15


@pytest.mark.data
def test_all_104_fits_converge():
    table = pd.concat([fit.convergence for fit in study.fits().values()])
    assert len(table) == 104 * 5
    assert table.r_hat.max() <= 1.01
    assert table.ess_bulk.min() >= 400
