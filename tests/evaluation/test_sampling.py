import numpy as np

from afx.evaluation.search.sampling import Proposal, Sampler
from afx.evaluation.search.space import Space
from afx.evaluation.search.trials import Trial
from support.cohorts import settings


def test_the_pruner_goes_by_the_score_so_far_and_not_by_the_best_fold():
    history = [Trial(number, {}, "complete", steps=[0.7, 0.7, 0.7]) for number in range(5)]
    lucky, late = Proposal({}, history, 1), Proposal({}, history, 1)
    assert [lucky.should_prune(score) for score in (1.0, 0.6)] == [False, True]
    assert [late.should_prune(score) for score in (0.1, 0.75, 0.8)] == [False, False, False]


def nsga2():
    chosen = settings("tune.sampler=nsga2", "classifier=svm", "classifier.c=1.2345")
    return Sampler(Space.of(chosen), chosen["tune"], {"auc": "max"}, (0, 0))


def test_the_untuned_trial_breeds():
    sampler, history = nsga2(), []
    for number in range(60):
        values = sampler.propose(number, history).values
        history.append(Trial(number, values, "complete", {"auc": -abs(np.log(values["classifier.c"] / 1.2345))}))
    assert [trial.values["classifier.c"] for trial in history[12:]].count(1.2345) > 5


def test_a_search_of_6000_trials_goes_on():
    sampler = nsga2()
    first = [sampler.propose(number, []).values for number in range(12)]
    history = [Trial(n, first[n % 12], "complete", {"auc": n % 12 + n / 1e6}) for n in range(6000)]
    assert sampler.propose(6000, history).values.keys() == first[0].keys()
    assert {trial.number % 12 for trial in sampler._breeding_pool(6000, history)[:12]} == {11}
