from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.refinement import blind_moves, chains, guided_moves, tasks
from pipeopt.refinement.rounds import Refinement
from pipeopt.study.first_run import compile_later_stages
from tests.support import NETWORKS


def test_what_is_compiled_ahead_serves_another_network_and_engine(monkeypatch):
    # Plain calls, which compile again for any new type where a direct call would misread it.
    monkeypatch.setattr(tasks, "_propose_guided", guided_moves.propose_guided)
    monkeypatch.setattr(tasks, "_propose_blind", blind_moves.propose_blind)
    compile_later_stages()
    assert all(
        function.signatures
        for function in (
            guided_moves.propose_guided,
            blind_moves.propose_blind,
            chains.accept_or_reject,
        )
    )
    brief = load_brief(NETWORKS / "town.inp", objectives=["todini_index", "cost", "taper_breaks"])
    problem = DesignProblem(brief, engine="batch")
    refinement = Refinement(problem, 1, problem.largest[None])
    for _ in range(9):
        refinement.step(0.5)
    assert [
        len(function.signatures)
        for function in (guided_moves.propose_guided, blind_moves.propose_blind)
    ] == [
        1,
        1,
    ]
