"""The theory's errors name keywords in Python, and flags under `parkdv theory`."""

import pytest

from parkdv import theory
from parkdv.postprocess.predictions import main
from parkdv.runtime.errors import InputError


@pytest.mark.parametrize(
    ("call", "words", "name"),
    [
        (lambda: theory.Scaling(nonlinearity=0), "-nonlinearity 0", "nonlinearity"),
        (lambda: theory.Scaling.from_options({"wavenumber": [1, 2]}), "-wavenumber 1,2", "initial"),
        (lambda: theory.exact_j(0, 1, "-exp(4abs(k))"), "-perturbation=-exp(4abs(k))", "cutoff"),
        (lambda: theory.Perturbation.parse("-exp(k^2)")(50), "-perturbation=-exp(k^2)", "cutoff"),
        (
            lambda: theory.AdiabaticSoliton(0.1, damping="sqrt(1 - t)").amplitude(2),
            "-damping sqrt(1-t)",
            "damping",
        ),
    ],
)
def test_an_error_names_the_option_as_its_caller_wrote_it(call, words, name):
    with pytest.raises(InputError, match=rf"(?<!-)\b{name}\b") as caught:
        call()
    assert f"-{name}" not in str(caught.value)
    with pytest.raises(InputError, match=f"-{name}"):
        main(words.split())
