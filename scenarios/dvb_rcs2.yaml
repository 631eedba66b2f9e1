# Battery-powered sensors on a return link in the manner of DVB-RCS2: CRDSA on a grid of time and
# frequency, with the standard's two levels of load control. The burst has the size of its
# waveform 3, with an NR code in place of the turbo code. The fleet and the data sheet are our own.
name: Sensors on a DVB-RCS2-like return link

duration: 1 min

terminals:
  count: 100000
  traffic: {interval: 15 min, message: 90 B}   # three packets of 30 bytes
  policy: {replicas: 3}
  retries: 2
  backoff: 1 s
  battery:                   # a lithium D cell
    capacity: 17 Ah at 3.6 V
    transmit: 12 W           # 2 W out, with the amplifier's loss and the modem
    receive: 2 W
    sleep: 150 uA at 3.6 V

link:
  frequency: 14.25 GHz
  eirp: 23 dBW               # 2 W into a flat antenna of 20 dBi
  g_over_t: 12 dB/K          # a spot beam
  losses_db: 1.5             # air and pointing
  symbol_rate: 128 kBd       # of each carrier
  orbit: {altitude: geo, elevation: 35 deg}
  feeder_delay: 127 ms

channel:
  fading: none
  shadowing: {sigma_db: 1, lasts: 30 s}        # scintillation and foliage
  phase: random

modulation: qpsk
code: nr-912-304             # 240 bits of payload, 32 of CRC and 32 of seal, at rate 1/3
frame: {slots: 24, carriers: 4, header_symbols: 80, seeds: 1024, seed_choice: random}

receiver:
  decoder: capture
  cancellation: hard
  error_detection: crc
  headers: detected
  control: rcs2
