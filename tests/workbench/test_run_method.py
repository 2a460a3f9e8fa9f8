"""What sets one run apart from another."""

from vegaview.grid.regions import Region
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.workbench.run_method import method_of


def method(algorithm="2.1", box=None, **values):
    settings = Settings(algorithm=algorithm).with_values(values)
    return method_of(Request((), settings, box and Region.box(*box)), settings)


def test_only_what_differs_is_named():
    before, after = method(b=0.7, a0=1.2), method(a0=1.2, clumping=0.5)
    assert after.changes_since(before) == [("clumping", "not set", "0.5"), ("b", "0.7", "0.945")]
    assert after.changes_since(after) == []


def test_another_algorithm_is_not_said_to_reset_parameters_that_it_lacks():
    assert method("two-stream").changes_since(method(b=0.7)) == [("algorithm", "version 2.1", "two-stream")]
    assert ("b", "0.7", "0.945") in method("3.0").changes_since(method(b=0.7))


def test_runs_meet_only_where_their_regions_do():
    here = method(box=(0, 0, 10, 10))
    assert here.meets(method(box=(9, 9, 20, 20))) and here.meets(method())
    assert not here.meets(method(box=(11, 0, 20, 10)))
