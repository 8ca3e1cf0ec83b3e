"""The names that pages show for layers and compass points, by their internal key."""

from noisemap.messages import Message, tr

LAYER_NAMES: dict[str, Message] = {
    "roads": tr("roads"),
    "ramps": tr("ramps"),
    "garages": tr("garages"),
    "sources": tr("sources"),
    "background": tr("background"),
    "buildings": tr("buildings"),
    "barriers": tr("barriers"),
    "ground": tr("ground"),
    "terrain": tr("terrain"),
    "receivers": tr("receivers"),
    "area": tr("area"),
    "traffic": tr("traffic"),
    "sections": tr("sections"),
    "zones": tr("zones"),
    "counts": tr("counting stations"),
    "junctions": tr("junctions"),
    "traffic_defaults": tr("default traffic"),
    "candidates": tr("candidates"),
    "land": tr("land for the drive"),
    "outline": tr("outline of the garage"),
    "alignment": tr("alignment of the barrier"),
    "facades": tr("façades"),
    "measurements": tr("measurements"),
    "calibration": tr("calibration"),
}
COMPASS: tuple[Message, ...] = (  # clockwise, in steps of 45°
    tr("north"), tr("north-east"), tr("east"), tr("south-east"),
    tr("south"), tr("south-west"), tr("west"), tr("north-west"),
)  # fmt: skip
