warmup: 5 frames
duration: 35 frames
terminals: {retries: 1, traffic: {load: 0.6}}
receiver: {headers: detected, max_collision: 3}
