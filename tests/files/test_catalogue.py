import shutil

import pytest
import tomlkit

import sova
from sova.files.catalogue import Catalogue
from sova.files.definition import Definition
from tests.parts import box
from tests.support import cli

SHOP = """format = 1
[machines.old]
family = "mill"
price = 1
z = { sigma = 0.02 }
[machines.new]
family = "mill"
price = 3
z = { plus_minus = 0.015 }
"""


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop" / "mills.toml").write_text(SHOP)
    (tmp_path / "part.toml").write_text(tomlkit.dumps({"catalogue": "shop", **box(machine="old")}))
    return tmp_path


def sigma(model, name):
    return model.sources[model.source_index(name)].sigma


def test_a_station_names_an_entry_and_overrides_what_it_likes():
    model = sova.from_dict(box(machine={"catalogue": "vmc-standard", "z": {"tolerance": 0.03}}))
    assert (sigma(model, "op10.machine.x"), sigma(model, "op10.machine.z")) == pytest.approx((0.004, 0.005))


def test_every_shipped_machine_serves_an_inch_model():
    names = [name for kind, name in Catalogue().items if kind == "machine"]
    assert len(names) >= 9
    for name in names:
        metric, imperial = (sova.from_dict(box(machine=name) | {"units": units}) for units in ("mm", "in"))
        assert sigma(imperial, "op10.machine.z") * 25.4 == pytest.approx(sigma(metric, "op10.machine.z"))
        costs = [source.cost(source.tolerance) for model in (metric, imperial) for source in model.sources[-1:]]
        assert costs[0] == pytest.approx(costs[1])


def test_a_family_becomes_a_choice(shop):
    (choice,) = sova.load(shop / "part.toml").choices
    assert choice.name == "op10.machine"
    assert [(option.name, option.price) for option in choice.options] == [("old", 1), ("new", 3)]
    assert [option.widths["op10.machine.z"] for option in choice.options] == pytest.approx([0.12, 0.03])


def test_saving_another_grade_names_it_and_keeps_the_way_to_the_folder(shop):
    (shop / "out").mkdir()
    sova.save(sova.load(shop / "part.toml").with_tolerances({"op10.machine.z": 0.03}), shop / "out" / "new.toml")
    assert 'machine = "new"' in (shop / "out" / "new.toml").read_text()
    assert sigma(sova.load(shop / "out" / "new.toml"), "op10.machine.z") == pytest.approx(0.005)


def test_what_was_drawn_on_rebuilds_the_model_without_the_folder(shop):
    definition = sova.load(shop / "part.toml").definition
    shutil.rmtree(shop / "shop")
    again = Definition.parse(definition.text, definition.file, Catalogue(texts=definition.catalogue.used)).build({})
    assert sigma(again, "op10.machine.z") == pytest.approx(0.02)


def test_bare_lengths_are_not_read_in_another_unit(shop):
    with pytest.raises(
        sova.InputError,
        match="old is in mm and the model in in: correct the model's `units`, or give its `sigma` a unit",
    ):
        sova.from_dict(box(machine="old") | {"units": "in", "catalogue": str(shop / "shop")})


def test_mistakes_name_the_catalogues_file(shop):
    with pytest.raises(sova.InputError, match="did you mean 'vmc-standard'"):
        sova.from_dict(box(machine="vmc-standrad"))
    (shop / "shop" / "mills.toml").write_text(SHOP.replace("sigma", "sgima"))
    with pytest.raises(sova.InputError, match=r"mills.toml: machines.old.z.sgima: unknown key"):
        sova.load(shop / "part.toml")


def test_the_command_lists_entries_and_marks_ours_as_illustrative(shop):
    listing = cli("stations --json --catalogue", shop / "shop").json
    assert not listing["machines"]["old"]["illustrative"]
    assert listing["fixtures"]["pins-standard"]["illustrative"]
    assert "Illustrative" in cli("stations").out
    assert cli("stations nothing").status == 2


@pytest.mark.parametrize(
    "keys",
    ["z = { plus_minus = [0.07, 0.04] }", "z = { sigma = 1 }\nthermal.z = { length = 9, rise = 9, expansion = 1e-5 }"],
)
def test_grades_that_differ_in_their_means_are_no_family(shop, keys):
    (shop / "shop" / "mills.toml").write_text(SHOP.replace("z = { plus_minus = 0.015 }", keys))
    with pytest.raises(sova.InputError, match="differ in their spreads alone"):
        sova.load(shop / "part.toml")
