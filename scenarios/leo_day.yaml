# Sensors in the Alps hold their 20-byte readings until one small satellite comes over.
# The link's figures are those of 3GPP TR 38.821 for an S-band handheld under its Set-2 satellite
# at 600 km, as third parties quote them. The fleet and the burst are our own choice.
name: A day of LEO store and forward

duration: 1 d                # after a warm-up in which the queues fill, as they do between passes

terminals:
  count: 1500
  location: {latitude: 46 deg, longitude: 9 deg, radius: 300 km}
  traffic: {interval: 6 h}
  policy: {name: pass_spread.py:PassSpread, replicas: 2}
  retries: 2

link:
  frequency: 2 GHz           # TR 38.821
  eirp: 23 dBm               # TR 38.821: 200 mW into an antenna of 0 dBi
  g_over_t: -4.9 dB/K        # TR 38.821
  losses_db: 5.3             # TR 38.821: 0.1 of air, and 5.2 for scintillation and shadowing
  symbol_rate: 3.75 kBd      # the narrow subcarrier of NB-IoT
  orbit:
    altitude: 600 km         # TR 38.821
    inclination: 97.8 deg    # sun-synchronous at this altitude
    min_elevation: 10 deg    # TR 38.821

channel:
  fading: rice               # a direct path, and some scatter from the ground
  k_factor_db: 10
  spread_db: 1.5             # antennas point anywhere
  phase: random
  frequency_offset: 200 Hz   # 0.1 ppm of the carrier: what is left of 46 kHz of Doppler shift

modulation: qpsk
code: nr-672-224             # 160 bits of payload, 32 of CRC and 32 of seal, at rate 1/3
frame: {slots: 20, header_symbols: 96, seeds: 512, seed_choice: random}

receiver:                    # CRDSA as deployed. It is told nothing of who sent.
  decoder: capture
  cancellation: hard
  error_detection: crc
  headers: detected
