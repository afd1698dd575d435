"""BoTorch's qLogEHVI on its default model, after ten Sobol points. It is told the scoring's reference point."""

import warnings

import numpy as np
import score
import torch
from botorch.acquisition.multi_objective.logei import qLogExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from gpytorch.mlls import ExactMarginalLogLikelihood

START = 10


def run_qlogehvi(case, recorder, seed):
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    size, count = len(case.low), case.objectives
    ideal, nadir = score.extent_of(recorder.name)
    reference = torch.full((count,), -score.REFERENCE, dtype=torch.double)
    limits = [lambda y, column=count + index: y[..., column] for index in range(case.constraints)]
    # It has no notion of failure, so that is a poor result which breaks every constraint.
    failure = np.append(2 * nadir - ideal, np.ones(case.constraints))

    def evaluate(units):
        ys = [recorder(case.low + unit * (case.high - case.low)) for unit in units.numpy()]
        y = np.array([failure if each is None else each for each in ys])
        return torch.tensor(np.hstack([(ideal - y[:, :count]) / (nadir - ideal), y[:, count:]]))

    x = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed).draw(START, dtype=torch.double)
    y = evaluate(x)
    while not recorder.done:
        model = SingleTaskGP(x, y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        feasible = y[(y[:, count:] <= 0).all(dim=1), :count]
        acquisition = qLogExpectedHypervolumeImprovement(
            model,
            reference,
            FastNondominatedPartitioning(reference, feasible),
            sampler=SobolQMCNormalSampler(torch.Size([64])),
            objective=IdentityMCMultiOutputObjective(list(range(count))),
            constraints=limits or None,
        )
        box = torch.tensor([[0.0] * size, [1.0] * size], dtype=torch.double)
        new, _ = optimize_acqf(
            acquisition, box, q=1, num_restarts=5, raw_samples=256, options={"maxiter": 100}
        )
        x, y = torch.cat([x, new]), torch.cat([y, evaluate(new)])
