"""The registry of slot decoders."""

from collections.abc import Mapping

from phy.decoders.baselines import Aloha, Ncdp, Separate, Sic
from phy.decoders.capture import Capture
from phy.decoders.joint import Jd, SdJd, SicSdJd
from phy.decoders.sd_sic import SdSic, SdSicPrinted, SdSicRefined
from phy.slot import SlotDecoder

DECODERS: Mapping[str, type[SlotDecoder]] = {
    "separate": Separate,
    "sic": Sic,
    "jd": Jd,
    "sd_sic": SdSic,
    "sd_sic_refined": SdSicRefined,
    "sd_sic_printed": SdSicPrinted,
    "sd_jd": SdJd,
    "sic_sd_jd": SicSdJd,
    "ncdp": Ncdp,
    "aloha": Aloha,
    "capture": Capture,
}
