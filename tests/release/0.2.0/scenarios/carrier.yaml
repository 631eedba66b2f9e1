experiment: frames
duration: 12 frames
modulation: qpsk
code: nr-256-128
frame: {slots: 4, seed_choice: random, seeds: 64}
channel: {ebn0_db: 9, phase: random, frequency_offset: 100 Hz}
terminals: {traffic: {model: constant, load: 1.5}, policy: {replicas: 2, powers_db: [0, -3]}}
receiver: {decoder: hooks.py:OnACarrier, cancellation: hard}
