"""Check the buildings whose elevations a study asks for."""

from noisemap.errors import InputError
from noisemap.mapping.buildings import BuildingStock
from noisemap.messages import listed, tr
from noisemap.study.settings import Study


def check_elevations(study: Study, stock: BuildingStock) -> None:
    wanted = study.output.elevations or []
    if wanted and not study.facades.every_floor:
        message = tr(
            "output.elevations needs the levels of every floor.\nSet facades.every_floor = true."
        )
        raise InputError(message, code="elevation-needs-floors")
    known = {*stock.labels, *stock.ids}
    if unknown := [name for name in wanted if name not in known]:
        message = tr(
            "output.elevations names {unknown}, which no assessed building is called.\n"
            "Give the names or ids of buildings in the area, such as {known}.",
            unknown=listed(unknown),
            known=listed(stock.labels, 5),
        )
        raise InputError(message, code="elevation-building-unknown")
