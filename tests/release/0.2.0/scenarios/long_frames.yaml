experiment: frames
duration: 6000 frames
frame: {slots: 200}
receiver: {model: collision, cancellation: hard}
terminals: {traffic: {load: 0.7}, policy: {replicas: 3}}
