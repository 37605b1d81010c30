import numpy as np
import pytest

from ieml.classifiers._squared_error import SquaredErrorMLP

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("n_classes", [2, 4])
def test_it_minimises_squared_error_on_one_hot_labels(n_classes, make_classes):
    X, codes = make_classes(n_classes)
    labels = np.array(["d", "c", "b", "a"])[codes]
    model = SquaredErrorMLP((5,), "tanh", alpha=0, max_iter=30, random_state=0).fit(X, labels)
    errors = model.network_.predict(X) - (labels[:, None] == model.classes_)
    assert model.network_.loss_ == pytest.approx((errors**2).mean() / 2)
    assert model.score(X, labels) == 1


def test_one_class_is_refused():
    with pytest.raises(ValueError, match="two classes"):
        SquaredErrorMLP().fit([[0], [1]], ["a", "a"])
