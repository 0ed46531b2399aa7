"""The section that shows each station."""

from __future__ import annotations

from collections.abc import Mapping

from sova.errors import listed
from sova.model.model import Model
from sova.report.charts import solids
from sova.report.charts.drawing import drawing
from sova.report.charts.station import scene
from sova.report.outline import Chart, Section
from sova.report.tables import Cell, Table, percent
from sova.review.fixtures import Setup, setups
from sova.review.shares import Blame

_MOST_STATIONS = 60
_SCALE_MARKS = (0.0, 0.04, 0.16, 0.36, 0.64, 1.0)


def stations_section(
    model: Model, blamed: Mapping[str, Blame] | None = None, title: str = "Stations"
) -> Section | None:
    """Without `blamed`, the locators are all one colour."""
    everything = setups(model, blamed)
    if not everything:
        return None
    shown = everything[:_MOST_STATIONS]
    rated = any(contact.share is not None for setup in shown for contact in setup.contacts)
    intro = "The part as drawn, with an arrow for each locator. A dashed one touches a face that is out of sight."
    if rated:
        intro += " A locator's figure is its largest share of any requirement's variation."
    if len(shown) < len(everything):
        intro += f" These are the first {len(shown)} stations of {len(everything):,}."
    roles = {role for setup in shown for _, role in setup.features}
    content = {
        "cards": [(setup, _summary(setup), drawing(setup), _locators(setup, model.units)) for setup in shown],
        "roles": {role: words for role, (words, _) in solids.ROLES.items() if role in roles},
        "scale": [(f"{share:.0%}", solids.locator_colour(share)) for share in _SCALE_MARKS] if rated else [],
    }
    chart = Chart("station", "", {setup.name: scene(setup, model.units) for setup in shown}, chooser="Station")
    return Section("stations", title, [chart], (), intro, not rated, "stations.html", content)


def _summary(setup: Setup) -> str:
    datums = dict.fromkeys(contact.locator.feature.name for contact in setup.contacts)
    cuts = [feature.name for feature, role in setup.features if role in ("cut", "both")]
    words = f"Rests on {listed(datums)}. Cuts {listed(cuts, 10) or 'nothing'}."
    return words + (f" {setup.hidden:,} other features are not drawn." if setup.hidden else "")


def _locators(setup: Setup, unit: str) -> Table:
    size = solids.size_of(setup)
    rows: list[list[Cell]] = [
        [
            contact.locator.name,
            contact.locator.feature.name,
            ", ".join(f"{x if abs(x) > 1e-9 * size else 0:.5g}" for x in contact.locator.at),
            percent(contact.share),
            contact.of,
        ]
        for contact in setup.contacts
    ]
    return Table("locators", "", ["locator", "on", f"at ({unit})", "share", "of"], rows)
