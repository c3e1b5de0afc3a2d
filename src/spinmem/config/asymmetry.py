"""The section `asymmetry` of config.yaml (Fig. 7). The memory is that of `inversion_quality`."""

from spinmem.config.pulsed_memory import Bandwidth, Drive
from spinmem.files.schema import Section


class Parameters(Section):
    bandwidth: Bandwidth
    strong_drive: Drive
    weak_drive: Drive
