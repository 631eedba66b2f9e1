experiment: frames
duration: 400 frames
replications: 2
frame: {slots: 50}
receiver: {model: collision, cancellation: hard}
terminals:
  - {name: fixed, traffic: {model: constant, load: 0.3}, policy: {name: irsa, degrees: 0.5x^2 + 0.5x^3}}
  - {name: random, traffic: {load: 0.3}, policy: {name: bernoulli, p: 0.05}}
variants:
  peeling: {}
  pairs: {receiver.max_collision: 2}
