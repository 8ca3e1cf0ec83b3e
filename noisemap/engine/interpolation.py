"""Fine grids."""


def coarsest_stride(cell):
    return 1


def fill_grid(*a): ...
