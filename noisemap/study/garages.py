"""The sections about garage exits."""

from noisemap.study.fields import Section


class Siting(Section):
    candidates: str | None = None


class Simulation(Section):
    seed: int = 0
