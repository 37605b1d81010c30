"""The baselines, with the shorter search that the built-in sample's time budget needs."""

from ieml.evaluation._baselines import TunedClassifier, make_baselines


def baselines(seed: int, full_search: bool) -> dict[str, TunedClassifier]:
    """`make_baselines`; without ``full_search`` the MLP tries one small setting only."""
    methods = make_baselines(seed)
    if not full_search:
        grid = {"model__hidden_layer_sizes": [(30,)], "model__alpha": [1.0]}
        methods["MLP"].set_params(grid=grid, n_splits=2)
        methods["SVM"].set_params(n_splits=2)
    return methods
