# Each receiver on the paper's channel, where all bursts have one phase, and with random phases.
# `capacity random_phases --max-loss 0.01` finds the load at which each loses 1 %.
name: Receivers with aligned and with random phases, at 15 dB

experiment: frames
duration: 1500 frames
channel: {fading: rayleigh, snr_db: 15}
terminals: {traffic: {load: 2}}

variants:
  # The deployed receiver, which takes interference as noise and has no collision limit.
  CRDSA, capture:
    receiver: {decoder: capture, cancellation: hard}
  # The same bursts, with the interferers' symbols summed over exactly.
  CRDSA, SIC:
    receiver: {decoder: sic, cancellation: hard}
  JD:
    receiver: {decoder: jd}
  S&D+JD:
    receiver: {decoder: sd_jd}
  S&D+JD, hard cancellation:
    receiver: {decoder: sd_jd, cancellation: hard}
  Soft cancellation:
    receiver: {cancellation: soft}

sweep:
  channel.phase: [aligned, random]
