import inspect
from pathlib import Path

import pytest
from support.earthquake import engine, fault, stations

import geodinv as gi
import geodinv.waveforms as gw


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: gi.Earth(velocity="layers.csv"),
            r"velocity is the text 'layers.csv'; give read_velocity\(path",
        ),
        (
            lambda: gi.Earth(topography=Path("dem.asc")),
            r"topography is the text 'dem.asc'; give read_dem\(path",
        ),
        (lambda: gi.Earth(velocity=None), "velocity is of type NoneType"),
        (lambda: gi.HalfSpace(gi.Earth(), fault(), ["gnss.csv"]), "an item of data is the text .* read_gnss"),
        (lambda: gi.FiniteElements(gi.Earth(), fault(), "gnss.csv"), "^data is the text .* read_gnss"),
        (lambda: gi.HalfSpace(fault(), gi.Earth(), stations()), "earth is of type Fault; give Earth"),
        (lambda: gi.invert(stations()), "greens is of type Offsets; give FiniteElements"),
        (lambda: gi.invert(engine(), start="slip.csv"), "start is the text .* read_slip_model"),
        (lambda: gi.invert(engine(), hypocentre=(20, 40, 9)), "hypocentre is of type tuple"),
        (lambda: gi.verify(engine(), None), "greens is of type HalfSpace; give FiniteElements"),
        (lambda: gi.write_result("out", engine()), "result is the text 'out'"),
        (lambda: gi.static_offsets("AQX.csv"), r"read_records\(paths"),
        (lambda: gw.LayeredWaveforms(gi.Uniform()), "earth is of type Uniform"),
    ],
)
def test_the_wrong_kind_of_argument_is_named_with_its_cure(call, message):
    with pytest.raises(gi.InputError, match=message):
        call()


def test_a_users_own_class_stands_in_for_ours():
    class Rock:
        def sample(self, *place):
            return gi.Uniform(shear_modulus_gpa=40).sample(*place)

    assert gi.HalfSpace(gi.Earth(velocity=Rock()), fault()).mean_moduli.shear_modulus_pa == pytest.approx(
        40e9
    )


@pytest.mark.parametrize("package", [gi, gw])
def test_every_public_function_that_begins_with_one_of_our_objects_checks_it(package):
    tried = 0
    for function in filter(inspect.isfunction, (getattr(package, name) for name in package.__all__)):
        parameters = inspect.signature(function).parameters.values()
        needed = [parameter for parameter in parameters if parameter.default is parameter.empty]
        if needed and needed[0].name in ("greens", "result", "earth", "source", "records"):
            with pytest.raises(gi.InputError, match=f"{needed[0].name} is the text 'name'"):
                function("name", **{p.name: None for p in needed[1:]})
            tried += 1
    assert tried > 5
