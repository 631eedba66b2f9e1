# The loss curves of the CRDSA and IRSA literature: the collision channel, 200 slots, a fixed number
# of packets in every frame, and cancellation until nothing changes. The plot also has each scheme's
# threshold by density evolution, and the floor that its small stopping sets leave.
name: CRDSA and IRSA on the collision channel, 200 slots

experiment: frames
frame: {slots: 200}
terminals: {traffic: constant}
receiver: {model: collision, cancellation: hard}

duration: 2e7 frames
stop: {precision: 20 %, metric: packet_loss_rate}

variants:
  CRDSA, 2 replicas: {terminals.policy: {name: fixed, replicas: 2}}
  CRDSA, 3 replicas: {terminals.policy: {name: fixed, replicas: 3}}
  CRDSA, 4 replicas: {terminals.policy: {name: fixed, replicas: 4}}
  IRSA, 0.5x² + 0.28x³ + 0.22x⁸: {terminals.policy: {name: irsa, degrees: {2: 0.5, 3: 0.28, 8: 0.22}}}
  IRSA, 0.86x³ + 0.14x⁸: {terminals.policy: {name: irsa, degrees: {3: 0.86, 8: 0.14}}}

sweep:
  terminals.traffic.load: {from: 0.2, to: 1, step: 0.05}
