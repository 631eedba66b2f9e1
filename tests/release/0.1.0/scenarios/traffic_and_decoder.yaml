duration: 30 frames
terminals: {count: 50, traffic: {model: plugins.py:RollCall, slots: 2.5}}
receiver: {decoder: plugins.py:Strongest, max_collision: 3}
