# Bursts that arrive at unequal levels capture each other, and replicas that each fail can succeed
# together (MARSALA). The threshold of 1 dB is about what QPSK with a code of rate 1/2 needs.
name: What power spread and combining gain, 3 replicas in 100 slots

experiment: frames
frame: {slots: 100}
terminals: {policy: {replicas: 3}}
channel: {fading: none, esn0_db: 10}
receiver: {model: sinr, threshold_db: 1, cancellation: hard}

duration: 10000 frames

variants:
  Equal levels: {}
  Spread of 3 dB: {channel.spread_db: 3}
  Spread of 3 dB, 2 % left by cancellation: {channel.spread_db: 3, receiver.residual: 0.02}
  Combining: {receiver.combining: mrc}
  Spread and combining: {channel.spread_db: 3, receiver.combining: mrc}

sweep:
  terminals.traffic.load: {from: 0.2, to: 2.8, step: 0.1}
