# The most that soft cancellation is known to carry in own frames, at 15 dB with Rayleigh fading.
# No policy takes more energy than two nominal replicas. docs/findings.md has the results.
name: Soft cancellation in own frames

experiment: frames
duration: 1000 frames
frame: {start: slot}
link: {propagation: 0 s}
channel: {phase: random}
receiver: {cancellation: soft, memory: 10 frames}

variants:
  Two replicas, at load 7.6: {terminals.traffic.load: 7.6, duration: 2000 frames}
  Told nothing, at load 7.2:
    duration: 600 frames
    terminals.traffic.load: 7.2
    frame.seed_choice: random
    receiver: {error_detection: crc, headers: detected}
  Best in 10 slots, at load 12:
    terminals.traffic.load: 12
    terminals.policy:
      name: irsa
      degrees: 0.42x^4 + 0.16x^5 + 0.17x^8 + 0.25x^10
      powers_db: {4: -12.5, 5: -7.3, 8: -6.8, 10: -2.3}
  With quiet frames, at load 12.4:
    experiment: network
    duration: 400 frames
    warmup: 30 frames
    receiver.memory: 30 frames
    terminals: {count: 1000000, traffic: {load: 12.4}}
    terminals.policy:
      name: quiet_frames.py:QuietFrames
      degrees: 0.42x^4 + 0.16x^5 + 0.17x^8 + 0.25x^10
      powers_db: {4: -12.5, 5: -7.3, 8: -6.8, 10: -2.3}
  Best in 100 slots, at load 13.5:
    duration: 60 frames
    warmup: 5 frames
    frame.slots: 100
    receiver: {memory: 4 frames, step: 25 slots}
    terminals.traffic.load: 13.5
    terminals.policy:
      name: irsa
      degrees: 0.46x^3 + 0.17x^5 + 0.13x^6 + 0.24x^8
      powers_db: {3: -10.6, 5: -6.9, 6: -5.1, 8: -1.2}
