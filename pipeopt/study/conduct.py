"""A study from start to finish: read, validate, search, check, write."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pipeopt.brief.inputs import Brief
from pipeopt.checks.compliance import check_design
from pipeopt.checks.drawn import drawn_figures
from pipeopt.checks.precheck import precheck
from pipeopt.checks.summary import describe_problem
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import NoFeasibleDesignError, PipeoptError
from pipeopt.runs.checkpoint import Checkpoints
from pipeopt.runs.folder import INPUTS, RunFolder, open_run
from pipeopt.runs.location import RESULTS, claimed, latest_run
from pipeopt.runs.manifest import RECORD, Settings, digest
from pipeopt.runs.state import REFINEMENT, STARTS, SearchState, Track
from pipeopt.runs.writing import explained, write_atomically
from pipeopt.study.first_run import compiling
from pipeopt.study.monitor import Interrupted, Monitor
from pipeopt.study.recording import new_manifest
from pipeopt.study.request import Request
from pipeopt.study.resuming import completed, continued
from pipeopt.study.stages.confirming import rounded
from pipeopt.study.stages.optimizers import run_optimizers
from pipeopt.study.stages.proving import run_proof
from pipeopt.study.stages.refining import build_starts, run_refinement
from pipeopt.study.stages.results import write_fronts, write_stress_tests
from pipeopt.study.study import Study
from pipeopt.study.waiting import Wait
from pipeopt.study.workers.places import count_cores, open_workers


def conduct(
    request: Request, monitor: Monitor, illustrate: Callable[[RunFolder], object]
) -> RunFolder:
    """Run the study. `illustrate` adds its pictures while the folder is still locked."""
    with_help = request.refine and count_cores(request.workers) > 1
    with compiling(monitor, with_help), ExitStack() as stack:
        study = _prepare(request, monitor, stack)
        _validate(study, request.skip_validation)
        with _saving_on_failure(study):
            _search_and_write(study)
            monitor.stage("Drawing the picture and the report")
            run = replace(open_run(study.folder), loaded=study.problem)
            with explained(study.folder):
                illustrate(run)
    return run


def _prepare(request: Request, monitor: Monitor, stack: ExitStack) -> Study:
    """Read and check the inputs, then claim the folder. `stack` releases what is opened."""
    wait, folder = Wait(), _given_folder(request)
    earlier = None
    if request.resume and folder is not None and (folder / RECORD).exists():
        earlier = open_run(folder)
        request = completed(request, earlier)
    brief = request.read_brief(earlier)
    algorithms = request.find_algorithms(brief)
    for note in brief.notes:
        monitor.note(note)
    cores = count_cores(request.workers)
    problem = stack.enter_context(closing(DesignProblem(brief, request.engine, cores)))
    engine = f"Engine: {problem.assessor.engine}, because {problem.assessor.engine_reason}"
    monitor.understood([*describe_problem(problem), engine])

    folder = stack.enter_context(claimed(folder, brief.network_name, resume=earlier is not None))
    manifest = new_manifest(request, problem, algorithms, folder)
    if earlier is not None:
        manifest = continued(manifest, earlier)
        algorithms = {name: algorithms[name] for name in manifest.settings.algorithms}
        monitor.remark(f"Resuming {folder}")
    elif request.resume:
        monitor.note(f"There is no run to resume in {request.out or RESULTS}, so a new one starts.")
    checkpoints = Checkpoints(folder, manifest.format)
    search = _search_state(checkpoints.load(monitor.note), manifest.settings, problem)
    workers = stack.enter_context(open_workers(cores, request.scheduler))
    if earlier is not None:
        for copy in _keep_inputs(brief, earlier):
            monitor.note(f"{copy} was missing, and has been restored from the original.")
    manifest.write(folder)
    _keep_inputs(brief, RunFolder(folder, manifest))
    if not checkpoints.exist():
        precheck(problem)
    drawn = drawn_figures(problem, check_design(problem, None))
    manifest.as_drawn = drawn | {name: rounded(drawn[name]) for name in problem.figure_names}
    return Study(
        problem, algorithms, folder, manifest, search, checkpoints, workers, cores, monitor, wait
    )


def _keep_inputs(brief: Brief, run: RunFolder) -> list[Path]:
    """Copy in whichever the folder lacks. They go by content, since one may have been renamed."""
    by_digest = {digest(data): data for data in brief.files().values()}
    missing = {
        run.path / INPUTS / Path(name).name: by_digest[wanted]
        for name, wanted in run.manifest.inputs.items()
        if not run.has_input(name) and wanted in by_digest
    }
    for copy, data in missing.items():
        write_atomically(copy, data)
    return list(missing)


def _given_folder(request: Request) -> Path | None:
    if request.out is not None:
        return Path(request.out).expanduser()
    return latest_run(request.network_name()) if request.resume else None


def _search_state(
    saved: SearchState | None, settings: Settings, problem: DesignProblem
) -> SearchState:
    """Under a new budget the optimizers go on, and the refinement starts again from its front."""
    budget = f"{settings.evaluations} evaluations, {settings.time} s"
    if saved is None:
        shape = (problem.space.n_variables, problem.space.n_objectives)
        names, runs = settings.algorithms, range(settings.runs)
        trials = [Track.unstarted(name, run, *shape) for name in names for run in runs]
        starts, refinement = (Track.unstarted(name, 0, *shape) for name in (STARTS, REFINEMENT))
        return SearchState(starts, trials, refinement, budget)
    if saved.budget != budget:
        saved.budget = budget
        saved.refinement.state.clear()
    return saved


def _validate(study: Study, skip: bool) -> None:
    results = study.manifest.validation
    if skip:
        study.monitor.note("The optimizers are used without validation, as asked.")
        for name in study.algorithms:
            results.setdefault(name, {"skipped": True})
        return
    from pipeopt.validation.gate import ensure_validated

    study.monitor.stage("Validating the optimizers on test problems")
    for name, algorithm in study.algorithms.items():
        results[name] = ensure_validated(*algorithm)


def _search_and_write(study: Study) -> None:
    with study.stop.listening():
        # With one thread, the linear algebra library gives the same sums here as in a worker.
        with threadpool_limits(1, user_api="blas"):
            study.start_clock()
            build_starts(study)
            run_optimizers(study)
            if not study.workers.remote:
                study.workers.close()
            run_proof(study)
            run_refinement(study)
        study.checkpoints.save(study.search, for_keeping=not study.stop.is_set())
        if not any(track.evaluations for track in study.search.tracks):
            raise KeyboardInterrupt
        front = write_fronts(study)
        study.manifest.designs = len(front)
        write_stress_tests(study, front)
    if study.stop.is_set():
        raise KeyboardInterrupt
    _set_status(study, "finished")


@contextmanager
def _saving_on_failure(study: Study) -> Iterator[None]:
    """However the search ends, leave its last good state, and say how to go on from there."""
    try:
        yield
    except (KeyboardInterrupt, NoFeasibleDesignError) as error:
        if isinstance(error, NoFeasibleDesignError) and not study.stop.is_set():
            _set_status(study, "infeasible")
            raise
        if study.manifest.status == "running":
            _set_status(study, "interrupted")
        raise Interrupted(study.folder, study.manifest.designs) from None
    except PipeoptError as error:
        if any(track.evaluations for track in study.search.tracks):
            with suppress(PipeoptError):
                study.checkpoints.save(study.search)
        if not study.checkpoints.exist():
            raise
        raise type(error)(
            f"{error}\nThe search is saved. To go on, add --resume --out {study.folder}"
        ) from None


def _set_status(study: Study, status: Any) -> None:
    study.manifest.status = status
    study.manifest.write(study.folder)
