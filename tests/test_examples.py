"""The examples in the docstrings of the public functions."""

import doctest
import inspect

import pytest

import mne_tmsdyn as tms

MODULES = [tms, *(x for name in tms.__all__ if inspect.ismodule(x := getattr(tms, name)))]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
SHOWN = sorted(k for k, x in PUBLIC.items() if inspect.isfunction(x) and ">>>" in x.__doc__)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", SHOWN)
def test_the_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
