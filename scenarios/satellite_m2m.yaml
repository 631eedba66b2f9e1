# The return link of a machine-to-machine service over a geostationary satellite.
# 12,000 tracking and telemetry terminals share one 100 kBd carrier, with no coordination.
name: GEO return link with 12,000 terminals

seed: 1
duration: 5 min            # of simulated time, measured after the warm-up
warmup: 20 frames

terminals:
  count: 12000
  queue_limit: 16          # packets that can wait at one terminal
  retries: 0               # a lost report is not repeated: the next one comes within a minute
  traffic:
    model: poisson
    interval: 60 s         # between one terminal's reports; in all, 1.41 packets a slot
  policy:
    name: fixed
    replicas: 2            # each in a random slot of the frame, with its own coefficient

frame:
  slots: 10                # a slot lasts (576 + 128) / 100 kBd = 7.04 ms
  field_bits: 8            # precoding over GF(256)
  header_symbols: 128

link:
  symbol_rate: 100 kBd
  propagation: geo         # 250 ms from a terminal, through the satellite, to the gateway

channel:
  fading: rayleigh         # the paper's channel, a harsh one; for a clear sky, try rice or none
  # phase: random          # with those above all: on the paper's one phase, equal gains hide each other
  snr_db: 15

code: wimax-576-1/2        # 288 bits, or 36 bytes, in a packet

receiver:
  model: waveform          # real bits, noise and LDPC decoding
  decoder: sd_jd           # decode all users of a slot jointly, then keep every XOR that is right
  # max_collision: 7       # larger collisions are discarded; the collision model has 1 by default
  max_iterations: 50
  error_detection: ideal   # or crc
  headers: ideal           # or detected
  cancellation: none       # as in the paper; hard and soft cancel across slots
