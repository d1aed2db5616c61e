"""The refinement's model of a network, held against EPANET."""

import numba
import numpy as np
import pytest

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.refinement.chains import new_chains, new_trials
from pipeopt.refinement.guided_moves import new_workspace, propose_guided
from pipeopt.refinement.linearization import take_solution
from pipeopt.refinement.random_state import new_random_state
from pipeopt.refinement.reduction import make_requirements, reduce_to_corridors
from pipeopt.refinement.reroute import reroute
from pipeopt.refinement.sensitivity import Model, make_laplacian
from pipeopt.refinement.starts.tapering import Tapering
from tests.brief.briefs import CHEAPEST, TWO_LOOP, in_inches, problem_of
from tests.support import DATA, NETWORKS


def model_of(problem):
    corridors, choices = reduce_to_corridors(problem)
    laplacian = make_laplacian(corridors, choices, problem.network.n_junctions)
    return Model(
        corridors, choices, make_requirements(problem, list(problem.objectives)), laplacian
    )


def solved_chains(problem, design, count, weights=(1.0, 1.0), penalty=0.0):
    designs = np.tile(design, (count, 1))
    scores, solved = problem.assess(designs, detail=True)
    each = np.ones(count)
    chains = new_chains(designs, np.outer(each, weights), penalty * each, 1e9 * each, solved, True)
    chains.objectives[:], chains.violation[:] = scores
    chains.case[:], chains.heads[:], chains.flows[:] = solved.case, solved.heads, solved.flows
    return chains


@pytest.mark.parametrize(
    "name", ["base", "dw_si", "chezy_manning", "minor_loss", "no_units_option"]
)
def test_conveyance_gives_epanets_flow_from_epanets_head_loss(name):
    problem = problem_of(DATA / "inputs" / f"{name}.inp")
    corridors, choices = reduce_to_corridors(problem)
    solution = problem.assessor.solve(CHEAPEST, 0)
    network = problem.network
    loss = np.abs(solution.heads[0, network.start_node] - solution.heads[0, network.end_node])
    flows = choices.conveyance[np.arange(8), CHEAPEST] * loss ** (1 / corridors.exponent)
    assert flows[:7] == pytest.approx(np.abs(solution.flows[0, :7]), rel=0.02)


@pytest.mark.parametrize("network", ["hanoi", "new_york"])
@pytest.mark.parametrize(
    ("measure", "tolerance"),
    [("todini_index", 0.1), ("network_resilience", 0.1), ("surplus_head_variance", 0.2)],
)
def test_forecasts_of_a_measure_follow_epanet(network, measure, tolerance):
    brief = load_brief(NETWORKS / f"{network}.inp", objectives=["cost", measure])
    problem = DesignProblem(brief, engine="epanet")
    model = model_of(problem)
    chains = solved_chains(problem, problem.largest - problem.largest // 3, 800, (0.0, 1.0))
    chains.stride[:] = 1
    trials = new_trials(chains)
    propose_guided(
        model, new_workspace(model), chains, trials, 1, new_random_state(np.random.default_rng(0))
    )
    rise = problem.assess(trials.design)[0].objectives[:, 1] - chains.objectives[:, 1]
    rising = trials.forecast > 0
    assert rising.sum() > 100
    assert np.median(np.abs(rise[rising] / trials.forecast[rising] - 1)) < tolerance


def test_forecasts_of_a_shortfall_follow_epanet():
    problem = problem_of()
    model, chains = model_of(problem), solved_chains(problem, CHEAPEST, 400, (0.0, 0.0), 1.0)
    chains.stride[:] = 1
    trials = new_trials(chains)
    propose_guided(
        model, new_workspace(model), chains, trials, 1, new_random_state(np.random.default_rng(0))
    )
    violation = problem.assess(trials.design)[0].violation
    short = trials.forecast > 1
    assert short.sum() > 100
    assert np.median(np.abs(violation[short] / trials.forecast[short] - 1)) < 0.05


@numba.njit
def rerouted(model, work, chains, chain, random_state):
    take_solution(model.corridors, model.choices, work.linear, chains, chain)
    reroute(
        model.corridors, model.choices, work.linear, chains.design[chain], work.loop, random_state
    )


def test_rerouting_can_feed_a_junction_from_the_other_side():
    problem = problem_of()
    model, chains = model_of(problem), solved_chains(problem, CHEAPEST, 40)
    random_state = new_random_state(np.random.default_rng(0))
    for chain in range(40):
        rerouted(model, new_workspace(model), chains, chain, random_state)
    flows = problem.assess(chains.design, detail=True)[1].flows
    # Junction 7 draws 200 m3/h, at first through pipe 6 and hardly at all through pipe 8.
    assert abs(chains.flows[0, 7]) < 1
    assert ((flows[:, 7] > 190) & (abs(flows[:, 5]) < 10)).any()
    assert (chains.design[:, 0] == CHEAPEST[0]).all()  # the only supply lies on no loop


def test_tapering_gives_more_flow_a_larger_pipe():
    problem = problem_of(TWO_LOOP)
    flows = problem.assess(in_inches(*[24] * 8)[None], detail=True)[1].flows
    tapering = Tapering(*reduce_to_corridors(problem))
    designs = tapering.designs(
        flows.repeat(9, axis=0), *tapering.prices_and_floors(flows[0], 9), problem.largest
    ).astype(int)
    assert (np.diff(designs[:, np.argsort(np.abs(flows[0]))], axis=1) >= 0).all()
    assert designs[0].sum() < designs[-1].sum()
