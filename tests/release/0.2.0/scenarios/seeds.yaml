duration: 80 frames
receiver: {model: collision}
terminals: {count: 500, traffic: {load: 0.3}, policy: {replicas: 1}}
variants:
  one: {}
  two: {receiver.max_collision: 2}
sweep: {seed: [1, 2, 3]}
