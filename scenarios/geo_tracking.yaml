# Asset trackers across Europe report their position in 20 bytes through a geostationary satellite.
# The link's figures are those of 3GPP TR 38.821 for an S-band handheld under its Set-1 satellite,
# as third parties quote them. The fleet and the burst are our own choice.
name: GEO tracking service in clear sky

duration: 2 min

terminals:
  count: 20000
  location: {latitude: 48 deg, longitude: 10 deg, radius: 1000 km}
  traffic: {interval: 15 min}
  policy: {replicas: 3}

link:
  frequency: 2 GHz           # TR 38.821
  eirp: 23 dBm               # TR 38.821: 200 mW into an antenna of 0 dBi
  g_over_t: 19 dB/K          # TR 38.821
  losses_db: 5.4             # TR 38.821: 0.2 of air, and 5.2 for scintillation and shadowing
  symbol_rate: 15 kBd        # one subcarrier of NB-IoT
  orbit: {altitude: geo, inclination: 0 deg, longitude: 10 deg E, min_elevation: 10 deg}
  feeder_delay: 127 ms       # 38,100 km, to a gateway that sees the satellite at 36°

channel:
  fading: none               # clear sky
  spread_db: 1.5             # antennas point anywhere
  phase: random
  frequency_offset: 200 Hz   # 0.1 ppm of the carrier

modulation: qpsk
code: nr-672-224             # 160 bits of payload, 32 of CRC and 32 of seal, at rate 1/3
frame: {slots: 50, header_symbols: 128, seeds: 1024, seed_choice: random}

receiver:                    # CRDSA as deployed. It is told nothing of who sent.
  decoder: capture
  cancellation: hard
  error_detection: crc
  headers: detected
