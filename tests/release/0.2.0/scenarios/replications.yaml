duration: 40 frames
replications: 4
receiver: {model: collision}
terminals: {count: 500, traffic: {load: 0.3}, policy: {replicas: 1}}
