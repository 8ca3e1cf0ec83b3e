"""What differs between two scenes: sound power that is lost or gained, and obstacles."""

import itertools
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
import shapely
from numpy.lib.recfunctions import structured_to_unstructured

from noisemap.arrays import Floats, Ints, Records, subdivide
from noisemap.emitters import Emitters, join_emitters
from noisemap.engine.problem import Problem
from noisemap.engine.source_horizons import HORIZON_MARGIN
from noisemap.mapping.scene import StudyScene
from noisemap.mapping.scene_sources import build_problem
from noisemap.propagation.cells import ends
from noisemap.propagation.site import Site

_SAME_POWER = 1e-9
_STEP = 50.0  # in which lines are parted into those near a changed obstacle and the others [m]
_LINE = ["x0", "y0", "z0", "x1", "y1", "z1"]


class SceneChange:
    """What differs between two scenes, with the sources by the parts of the later one."""

    def __init__(self, before: StudyScene, after: StudyScene) -> None:
        self._before, self._after = before, after
        earlier = dict(
            zip(before.groups.parts, before.groups.emitters(before.sources), strict=True)
        )
        later = zip(after.groups.parts, after.groups.emitters(after.sources), strict=True)
        self.is_separable = _conditions(before) == _conditions(after)
        powers = [_by_change(earlier.pop(part, new.take(slice(0))), new) for part, new in later]
        self.lost, self._kept, self.gained = (list(own) for own in zip(*powers, strict=True))
        self.lines = _changed_lines(before.problem.site, after.problem.site)
        moved = (own.power.any() for own in (*self.lost, *self.gained, *earlier.values()))
        self.is_empty = self.is_separable and not len(self.lines) and not any(moved)

    def problem(self, site: Site, parts: list[Emitters]) -> Problem:
        return build_problem(self._after.study, site, self._after.problem.method, parts)

    def paired_problems(self) -> Iterator[Problem]:
        """The unchanged sources in the site before and after, with the same choice of paths.

        The engine chooses by the faces, so both get those of both sites. It also looks at the
        obstacles around each source, so the sources near the change are sampled apart.
        """
        tree = shapely.STRtree(self.lines)
        near, far = zip(*(_by_nearness(own, tree) for own in self._kept), strict=True)
        sites = self._before.problem.site, self._after.problem.site
        for site in _with_same_faces(*sites):
            yield self.problem(site, [*near, *far])


def _conditions(scene: StudyScene) -> tuple[object, ...]:
    """What bears on every path, so that a change to it cannot be computed apart."""
    study, terrain = scene.study, scene.given.get("terrain")
    of_terrain = (
        getattr(study, table).get("terrain") for table in ("z", "layer_unit", "layer_crs")
    )
    source = terrain if isinstance(terrain, str | list) else id(terrain)
    return study.propagation, study.background, source, *of_terrain


def _table(records: Records, names: list[str]) -> Floats:
    return structured_to_unstructured(records[names], float)


def same_receptors(receptors: Records, others: Records) -> Ints:
    """Where each receptor is among the others; -1 if it is not."""
    return _rows_in(*(_table(own, ["x", "y", "z", "outward"]) for own in (receptors, others)))


def _numbered(rows: Floats) -> tuple[Ints, Ints]:
    """The first of each kind of row, and each row's kind."""
    rounded = np.nan_to_num(rows, nan=-1e9).round(5) + 0.0
    _, first, kind = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return first, kind.ravel()


def _rows_in(rows: Floats, others: Floats) -> Ints:
    """Where each row is among the others; -1 if it is not."""
    first, kind = _numbered(np.concatenate([others, rows]))
    found = first[kind[len(others) :]]
    return np.where(found < len(others), found, -1)


def _by_change(old: Emitters, new: Emitters) -> tuple[Emitters, Emitters, Emitters]:
    """The power that is lost, kept and gained, in each period and band."""
    both = join_emitters([old, new])
    traits = [getattr(both, f.name) for f in fields(both) if f.name not in ("power", "feature")]
    first, kind = _numbered(
        np.hstack([t.reshape(len(t), np.prod(t.shape[1:], dtype=int)) for t in traits])
    )
    before, after = np.zeros((2, len(first), *both.power.shape[1:]))
    np.add.at(before, kind[: len(old)], old.power)
    np.add.at(after, kind[len(old) :], new.power)
    after = np.where(np.isclose(after, before, rtol=_SAME_POWER, atol=0), before, after)
    kept, distinct = np.minimum(before, after), both.take(first)
    lost, kept, gained = (replace(distinct, power=p) for p in (before - kept, kept, after - kept))
    return lost, kept, gained


def _by_nearness(emitters: Emitters, lines: shapely.STRtree) -> tuple[Emitters, Emitters]:
    start, end, row = subdivide(emitters.start, emitters.end, _STEP)
    pieces = replace(emitters.take(row), start=start, end=end)
    middles = shapely.points((start + end)[:, :2] / 2)
    near = np.isin(np.arange(len(row)), lines.query(middles, "dwithin", HORIZON_MARGIN)[0])
    return pieces.take(near), pieces.take(~near)


def _faces(site: Site) -> Floats:
    return _table(site.faces, [*_LINE, "depth"])


def _changed_lines(before: Site, after: Site) -> np.ndarray:
    """The edges and faces that only one of two sites has, in plan."""

    def tables(site: Site) -> Iterator[tuple[Records, Floats]]:
        for edges in (site.edges, site.decks):
            yield edges, _table(edges, [*_LINE, "kind", "parapet_mm"])
        yield site.faces, np.hstack([_faces(site), site.wall_materials["reflectance"]])

    lines = []
    for pair in zip(tables(before), tables(after), strict=True):
        for (records, own), (_, others) in itertools.permutations(pair):
            lines.append(np.stack(ends(records[_rows_in(own, others) < 0]), axis=1))
    return shapely.linestrings(np.concatenate(lines))


def _with_same_faces(before: Site, after: Site) -> Iterator[Site]:
    """Each site with the faces of both. Those that are not its own reflect nothing."""
    gone = _rows_in(_faces(before), _faces(after)) < 0
    faces, materials = (
        np.concatenate(
            [getattr(after, name), getattr(before, name)[gone]], dtype=getattr(after, name).dtype
        )
        for name in ("faces", "wall_materials")
    )
    for site in (before, after):
        rows, own = _rows_in(_table(faces, [*_LINE, "depth"]), _faces(site)), materials.copy()
        own["reflectance"] = 0.0
        own[rows >= 0] = site.wall_materials[rows[rows >= 0]]
        yield replace(site, faces=faces, wall_materials=own)
