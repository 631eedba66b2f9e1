# Six schemes on the same arrivals and the same Rayleigh fading.
name: Six random-access schemes at 15 dB, 10 slots a frame

duration: 400 frames
channel: {fading: rayleigh, snr_db: 15}

variants:
  Slotted ALOHA:
    terminals.policy.replicas: 1
    receiver.decoder: aloha
  # CRDSA and IRSA get our best decoder of single bursts. Deployed receivers are `decoder: capture`,
  # which does worse here, and the textbooks' is `decoder: aloha`, which takes lone bursts only.
  CRDSA:
    receiver: {decoder: sic, cancellation: hard}
  IRSA:
    terminals.policy: {name: irsa, degrees: {2: 0.7, 3: 0.2, 4: 0.1}}
    receiver: {decoder: sic, cancellation: hard}
  S&D+JD, as in the paper:
    receiver: {decoder: sd_jd}
  S&D+JD, hard cancellation:
    receiver: {decoder: sd_jd, cancellation: hard}
  # This one changes the transmitter (interleavers for coefficients) and has no collision limit.
  Soft cancellation:
    receiver: {cancellation: soft}

sweep:
  terminals.traffic.load: {from: 0.5, to: 4.5, step: 0.5}
