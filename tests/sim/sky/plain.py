"""A circular orbit by spherical trigonometry, and a fleet under it."""

import numpy as np

LIGHT_KM_S = 299_792.458
SITES = [(46, 9), (50, 14), (41, 3)]
SITES_CSV = "latitude,longitude\n" + "".join(f"{north},{east}\n" for north, east in SITES)
ORBIT = {"altitude": "600 km", "inclination": 98, "longitude": 20, "min_elevation": 10}
BUDGET = {"frequency": "2 GHz", "eirp": "23 dBm", "g_over_t": "1.1 dB/K", "losses_db": 5.3}
POLE = {
    "link": {"symbol_rate": "1 kBd", "orbit": ORBIT | {"inclination": 90}},
    "receiver": {"model": "collision"},
    "terminals": {
        "count": 100,
        "location": {"latitude": 90, "longitude": 0},
        "traffic": {"interval": "10 h"},
    },
}
"""Every turn gives the same pass."""
PERIOD_S = 2 * np.pi * np.sqrt(6971**3 / 398_600.4418)


def look(site, times_s, inclination=98, node_deg=20, start_deg=0):
    """Return the elevation in degrees and the range in km."""
    (north, east), tilt = np.radians(site), np.radians(inclination)
    along = 2 * np.pi * np.asarray(times_s) / PERIOD_S + np.radians(start_deg)
    under = np.arcsin(np.sin(tilt) * np.sin(along))
    node = np.radians(node_deg) - 7.2921159e-5 * np.asarray(times_s)
    apart = node + np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)) - east
    cosine = np.sin(north) * np.sin(under) + np.cos(north) * np.cos(under) * np.cos(apart)
    range_km = np.sqrt(6371**2 + 6971**2 - 2 * 6371 * 6971 * cosine)
    return np.degrees(np.arcsin((6971 * cosine - 6371) / range_km)), range_km


def esn0_db(range_km, symbol_rate):
    free_space_db = 92.448 + 20 * np.log10(2 * range_km)
    return -7 + 1.1 - free_space_db - 5.3 + 228.6 - 10 * np.log10(symbol_rate)
