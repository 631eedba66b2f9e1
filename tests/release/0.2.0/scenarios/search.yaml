experiment: frames
duration: 4000 frames
receiver: {model: collision}
terminals: {count: 2000, traffic: {interval: 100 s}, policy: {replicas: 1}}
